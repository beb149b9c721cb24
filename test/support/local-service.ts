/** A service under test, on virtual time, with raw peers at the far end. */
import { eventsOf } from './events.js';
import { cca, identity, network } from './network.js';
import { awaitedBy, dialledBy } from './raw-peer.js';

/** The default `watchdogTimer`. */
export const TW = 30_000;

/** Service options for the timing of RFC 3539's table, with nothing ahead of Tw. */
export const PACED = { recovery: 'paced' };

/** A value for each capability, none of them the default. */
export const EVERY_CAPABILITY = {
  ...identity('local.example.com'),
  'Host-IP-Address': ['192.0.2.7', '2001:db8::7'],
  'Vendor-Id': 193,
  'Product-Name': 'service',
  'Origin-State-Id': 9,
  'Supported-Vendor-Id': [1],
  'Auth-Application-Id': [4, 5],
  'Inband-Security-Id': [0],
  'Acct-Application-Id': [6],
  'Vendor-Specific-Application-Id': [{ 'Vendor-Id': 1, 'Acct-Application-Id': 7 }],
  'Firmware-Revision': 8,
};

interface Setup {
  application?: object;
  service?: object;
  transport?: object;
  node?: object;
}

async function local({ application, service, node }: Setup) {
  const net = network(node);
  const local = await net.service(
    'local.example.com',
    { handleRequest: { CCR: (request) => cca(request) }, ...application },
    service,
  );
  return { ...net, local, state: () => net.diameter.whichWatchdogs('local')[0]?.state };
}

/** The service `local`, connected to the raw peer that it dialled. */
export async function dialling(setup: Setup = {}) {
  const net = await local(setup);
  return { ...net, raw: await dialledBy(net.local, net.clock, setup.transport) };
}

/** The service `local`, listening for a raw peer that has not dialled. */
export async function listening(setup: Setup = {}) {
  const net = await local(setup);
  return { ...net, raw: await awaitedBy(net.local, net.clock, setup.transport) };
}

/** The service `local`, connected to a raw peer for each host, in order. */
export async function diallingMany(hosts: string[], setup: Setup = {}) {
  const net = await local(setup);
  const raws = [];
  for (const host of hosts) raws.push(await dialledBy(net.local, net.clock, setup.transport, host));
  return { ...net, raws, peers: eventsOf(net.local, 'up').map(({ peer }) => peer) };
}
