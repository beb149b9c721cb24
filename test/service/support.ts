import { cca, network } from '../support/network.js';
import { awaitedBy, dialledBy } from '../support/raw-peer.js';

export const TW = 30_000;

export const fail = () => {
  throw new Error('boom');
};

export const eventsOf = (service: any, type: string): any[] =>
  service.seen.filter((each) => each.type === type);

export const transitions = (service: any): string[] =>
  eventsOf(service, 'watchdog').map(({ from, to }) => `${from}>${to}`);

export const closedReasons = (service: any): any[] => eventsOf(service, 'closed').map(({ reason }) => reason);

/** Follows a promise, so that a test can look at it without waiting. `value` or `error` is set once it settles. */
export function track(promise: Promise<any>) {
  const outcome: { settled: boolean; value?: any; error?: any } = { settled: false };
  promise.then(
    (value) => Object.assign(outcome, { settled: true, value }),
    (error) => Object.assign(outcome, { settled: true, error }),
  );
  return outcome;
}

/** A promise that the test resolves. */
export function gate() {
  let open: (value?: unknown) => void = () => {};
  const promise = new Promise<any>((resolve) => {
    open = resolve;
  });
  return { promise, open };
}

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

/** Asserts that `happened` turns true exactly `milliseconds` from now. */
export async function exactlyAfter(clock: any, milliseconds: number, happened: () => boolean) {
  await clock.advance(milliseconds - 1);
  if (happened()) throw new Error(`It happened before ${milliseconds} ms`);
  await clock.advance(1);
  if (!happened()) throw new Error(`It had not happened after ${milliseconds} ms`);
}
