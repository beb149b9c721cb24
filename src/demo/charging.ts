/** The demo's charging server and gateways. */
import creditControl from '../../dictionaries/generated/credit-control.js';
import { type Diameter, tcp } from '../index.js';

/** Far below RFC 3539's six seconds, so that a recovery is quick to watch. */
const watchdogTimer = (): number => 500;

const REQUEST_TYPES = { initial: 1, update: 2, termination: 3 } as const;

/** Starts `ocs.example.net` on a free port. `rate` gives the Result-Code for a subscriber. */
export async function startServer(
  diameter: Diameter,
  rate: (subscriber: string | undefined) => number | Promise<number>,
) {
  const ocs = await diameter.startService('ocs', {
    capabilities: { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net' },
    applications: {
      cc: {
        dictionary: creditControl,
        handleRequest: {
          async CCR({ msg }) {
            const resultCode = await rate(msg['Subscription-Id'][0]?.['Subscription-Id-Data']);
            const granted = resultCode === 2001 && msg['Requested-Service-Unit'];
            return {
              'Result-Code': resultCode,
              'CC-Request-Type': msg['CC-Request-Type'],
              'CC-Request-Number': msg['CC-Request-Number'],
              'Granted-Service-Unit': granted ? { 'CC-Time': 600 } : undefined,
            };
          },
        },
      },
    },
    watchdogTimer,
  });
  const listener = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
  return listener.address?.port;
}

/** Starts `NAME.example.com`, and waits until it is connected to the server. */
export async function startGateway(diameter: Diameter, name: string, port: number | undefined) {
  const gateway = await diameter.startService(name, {
    capabilities: { 'Origin-Host': `${name}.example.com`, 'Origin-Realm': 'example.com' },
    applications: { cc: { dictionary: creditControl } },
    watchdogTimer,
  });
  await gateway.addTransport({ connect: tcp({ host: '127.0.0.1', port }) });
  await gateway.waitForPeer({ timeout: 5000 });
  return gateway;
}

export type Gateway = Awaited<ReturnType<typeof startGateway>>;

/** One charging session, which ends early if credit is refused. Yields each answer. */
export async function* session(gateway: Gateway, subscriber: string) {
  const sessionId = gateway.sessionId();
  for (const [number, [label, type]] of Object.entries(REQUEST_TYPES).entries()) {
    const { msg } = await gateway.call('cc', 'CCR', {
      'Session-Id': sessionId,
      'Destination-Realm': 'example.net',
      'Service-Context-Id': '32251@3gpp.org',
      'CC-Request-Type': type,
      'CC-Request-Number': number,
      'Event-Timestamp': new Date(),
      'Subscription-Id': [{ 'Subscription-Id-Type': 0, 'Subscription-Id-Data': subscriber }],
      'Requested-Service-Unit': label === 'termination' ? undefined : { 'CC-Time': 600 },
      'Used-Service-Unit': label === 'initial' ? [] : [{ 'CC-Time': 540, 'CC-Total-Octets': 7_340_032n }],
    });
    yield { label, resultCode: msg['Result-Code'], seconds: msg['Granted-Service-Unit']?.['CC-Time'] };
    if (msg['Result-Code'] !== 2001) return;
  }
}
