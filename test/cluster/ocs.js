// One of several OCS processes on one store. It adds up each session's usage, and prints every call of `ended`.
import { setTimeout as sleep } from 'node:timers/promises';
import { createDiameter, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { creditControlServer } from 'diameter-actors/sessions';
import { connectStore } from './store-clients.js';

const { host, kind, storePort, relayPort } = JSON.parse(process.argv[2]);
const { store, close } = await connectStore(kind, storePort);

async function charge({ msg }, { state }) {
  // Time in which to be killed with the session locked.
  await sleep(5);
  for (const units of msg['Used-Service-Unit']) state.used += units['CC-Total-Octets'];
  if (!state.hosts.includes(host)) state.hosts.push(host);
  return msg['Service-Context-Id'] === 'going silent' ? { 'Validity-Time': 1 } : {};
}

const gy = creditControlServer({
  dictionary: creditControl,
  store,
  lockTimeout: 1500,
  state: { used: 0n, hosts: [] },
  initial: charge,
  update: charge,
  termination: charge,
  ended({ id, key, state: { used, hosts } }, reason) {
    console.log('ended', JSON.stringify({ id, key, reason, used: String(used), hosts }));
  },
});

const diameter = createDiameter();
const service = await diameter.startService('ocs', {
  capabilities: { 'Origin-Host': host, 'Origin-Realm': 'example.net' },
  applications: { gy },
});
await service.addTransport({ connect: tcp({ host: '127.0.0.1', port: relayPort }), connectTimer: 200 });
await service.waitForPeer({ timeout: 60_000 });
process.once('SIGTERM', () => diameter.stop().then(close));
console.log('serving');
