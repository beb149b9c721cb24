/** The demo's charging server and gateways. */
import creditControl from '../../dictionaries/generated/credit-control.js';
import { type Diameter, type RequestPacket, tcp } from '../index.js';
import { creditControlClient, creditControlServer } from '../sessions.js';

/** Far below RFC 3539's six seconds, so that a recovery is quick to watch. */
const watchdogTimer = (): number => 500;

/** Starts `ocs.example.net` on a free port. `rate` gives the Result-Code for a subscriber. */
export async function startServer(
  diameter: Diameter,
  rate: (subscriber: string | undefined) => number | Promise<number>,
) {
  async function grant({ msg }: RequestPacket<typeof creditControl, 'CCR'>) {
    const resultCode = await rate(msg['Subscription-Id'][0]?.['Subscription-Id-Data']);
    return {
      'Result-Code': resultCode,
      'Granted-Service-Unit': resultCode === 2001 ? { 'CC-Time': 600 } : undefined,
    };
  }
  // A session that a killed connection leaves behind is soon seen to expire.
  const charging = creditControlServer({
    dictionary: creditControl,
    idleTimeout: 30_000,
    initial: grant,
    update: grant,
  });
  const ocs = await diameter.startService('ocs', {
    capabilities: { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net' },
    applications: { cc: charging },
    watchdogTimer,
  });
  const listener = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
  return listener.address?.port;
}

/** Starts `NAME.example.com`, and waits until it is connected to the server. */
export async function startGateway(diameter: Diameter, name: string, port: number | undefined) {
  const client = creditControlClient({ dictionary: creditControl });
  const service = await diameter.startService(name, {
    capabilities: { 'Origin-Host': `${name}.example.com`, 'Origin-Realm': 'example.com' },
    applications: { cc: client },
    watchdogTimer,
  });
  await service.addTransport({ connect: tcp({ host: '127.0.0.1', port }) });
  await service.waitForPeer({ timeout: 5000 });
  return { service, client };
}

export type Gateway = Awaited<ReturnType<typeof startGateway>>;

/** One charging session, which ends early if credit is refused. Yields each answer. */
export async function* session({ client }: Gateway, subscriber: string) {
  const requested = { 'Requested-Service-Unit': { 'CC-Time': 600 } };
  const used = { 'Used-Service-Unit': [{ 'CC-Time': 540, 'CC-Total-Octets': 7_340_032n }] };
  const charged = await client.open({
    'Destination-Realm': 'example.net',
    'Service-Context-Id': '32251@3gpp.org',
    'Event-Timestamp': new Date(),
    'Subscription-Id': [{ 'Subscription-Id-Type': 0, 'Subscription-Id-Data': subscriber }],
    ...requested,
  });
  const outcome = (label: string) => {
    const msg = charged.answer?.msg;
    return { label, resultCode: msg?.['Result-Code'], seconds: msg?.['Granted-Service-Unit']?.['CC-Time'] };
  };
  yield outcome('initial');
  if (!charged.granted) return;
  await charged.update({ ...requested, ...used });
  yield outcome('update');
  if (!charged.granted) return;
  await charged.terminate(used);
  yield outcome('termination');
}
