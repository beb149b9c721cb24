/** The parts of a node's record that come from its service's options. */
import { identityKey } from '../model/identity.js';
import { placerIn } from '../state/placer.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Head } from './messages.js';

type Identity = Pick<Head<'member'>, 'host' | 'firstId' | 'lastId' | 'sharing'>;

export function identityOf({ capabilities, identifierSource, options }: ServiceRuntime): Identity {
  const { high, bits } = identifierSource;
  return {
    host: identityKey(capabilities['Origin-Host']),
    firstId: high * 2 ** bits,
    lastId: (high + 1) * 2 ** bits - 1,
    sharing: Boolean(options.sharePeers || options.useSharedPeers),
  };
}

/** Two nodes need identifiers of their own if a peer can take them for one: they have one Origin-Host, or share connections. */
export function identifiersOverlap(ours: Identity, theirs: Identity): boolean {
  const oneIdentity = ours.host === theirs.host || (ours.sharing && theirs.sharing);
  return oneIdentity && ours.firstId <= theirs.lastId && theirs.firstId <= ours.lastId;
}

/** The applications whose requests the service takes from `clusterNodes`. */
export function handledAliases({ applications, options }: ServiceRuntime): string[] {
  const hasWorkers = placerIn(options.spawnOpt)?.type === 'workerThreads';
  return [...applications.values()]
    .filter((each) => hasWorkers || each.options.handleRequest !== undefined)
    .map(({ alias }) => alias);
}
