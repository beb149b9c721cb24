// A prepaid OCS that keeps balances, and a gateway whose caller talks until the credit runs out.
import { createDiameter, tcp } from 'diameter-actors';
import ro from 'diameter-actors/dictionaries/ro';
import { creditControlClient, creditControlServer, type ServerSession } from 'diameter-actors/sessions';

/** Seconds that are neither used nor reserved, by User-Name. */
const balances = new Map([['alice', 1500]]);

/** Settles the last reservation, and makes another of up to `wanted` seconds. */
function reserve({ state }: ServerSession<{ user: string; reserved: number }>, used: number, wanted: number) {
  const left = (balances.get(state.user) ?? 0) + state.reserved - used;
  state.reserved = Math.max(0, Math.min(wanted, left));
  balances.set(state.user, left - state.reserved);
  if (state.reserved === 0) return { 'Result-Code': wanted > 0 ? 4012 : 2001 };
  return { 'Result-Code': 2001, 'Granted-Service-Unit': { 'CC-Time': state.reserved } };
}

const charging = creditControlServer({
  dictionary: ro,
  state: { user: '', reserved: 0 },
  initial({ msg }, session) {
    session.state.user = msg['User-Name'] ?? '';
    return balances.has(session.state.user) ? reserve(session, 0, 600) : { 'Result-Code': 5030 };
  },
  update: ({ msg }, session) => reserve(session, msg['Used-Service-Unit'][0]?.['CC-Time'] ?? 0, 600),
  termination: ({ msg }, session) => reserve(session, msg['Used-Service-Unit'][0]?.['CC-Time'] ?? 0, 0),
  // However a session ends, what it still has reserved goes back.
  ended: (session) => reserve(session, 0, 0),
});
const gateway = creditControlClient({ dictionary: ro });

const diameter = createDiameter();
const ocs = await diameter.startService('ocs', {
  capabilities: { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net' },
  overload: 'shed',
  applications: { gy: charging },
});
const pgw = await diameter.startService('pgw', {
  capabilities: { 'Origin-Host': 'pgw.example.com', 'Origin-Realm': 'example.com' },
  applications: { gy: gateway },
});
const { address } = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
await pgw.addTransport({ connect: tcp({ host: '127.0.0.1', port: address?.port }) });
await pgw.waitForPeer({ timeout: 5000 });

const session = await gateway.open({
  'Destination-Realm': 'example.net',
  'Service-Context-Id': '32251@3gpp.org',
  'User-Name': 'alice',
});
while (session.granted) {
  const seconds = session.answer?.msg['Granted-Service-Unit']?.['CC-Time'];
  console.log(`alice talks for ${seconds} s`);
  await session.update({ 'Used-Service-Unit': [{ 'CC-Time': seconds }] });
}
console.log(`The session was ${session.reason}, with ${balances.get('alice')} s left`);
await diameter.stop();
