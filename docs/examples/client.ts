// A gateway that carries one Credit-Control session, straight to server.ts or through relay.ts.
// Usage: node client.ts [port] [realm]
import { createDiameter, type RequestInput, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';

const port = Number(process.argv[2] ?? 3868);
const realm = process.argv[3] ?? 'example.net';

const INITIAL = 1;
const UPDATE = 2;
const TERMINATION = 3;

const diameter = createDiameter();

const pgw = await diameter.startService('pgw', {
  capabilities: { 'Origin-Host': 'pgw.example.com', 'Origin-Realm': 'example.com' },
  strictDestination: true,
  applications: { cc: { dictionary: creditControl } },
});

const sessionId = pgw.sessionId();
let requestNumber = 0;

type Units = Pick<RequestInput<typeof creditControl, 'CCR'>, 'Requested-Service-Unit' | 'Used-Service-Unit'>;

async function charge(type: number, units: Units): Promise<void> {
  // An answer resolves the call whatever its Result-Code. It rejects only when there is none.
  const { msg } = await pgw.call('cc', 'CCR', {
    'Session-Id': sessionId,
    'Destination-Realm': realm,
    'Service-Context-Id': '32251@3gpp.org',
    'CC-Request-Type': type,
    'CC-Request-Number': requestNumber++,
    'User-Name': 'alice',
    ...units,
  });
  const granted = msg['Granted-Service-Unit']?.['CC-Time'] ?? 0;
  console.log(`${msg['Result-Code']} from ${msg['Origin-Host']}, ${granted} s granted`);
}

try {
  await pgw.addTransport({ connect: tcp({ host: '127.0.0.1', port }), connectTimer: 1000 });
  await pgw.waitForPeer({ timeout: 10_000 });

  await charge(INITIAL, { 'Requested-Service-Unit': {} });
  await charge(UPDATE, { 'Requested-Service-Unit': {}, 'Used-Service-Unit': [{ 'CC-Time': 600 }] });
  await charge(TERMINATION, { 'Used-Service-Unit': [{ 'CC-Time': 42 }] });
} finally {
  await diameter.stop();
}
