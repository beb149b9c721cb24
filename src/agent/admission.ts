/** Which hosts and addresses may connect to a listener. */
import { BlockList, isIPv6 } from 'node:net';
import type { Peer } from '../index.js';
import type { AgentFile } from './file/schema.js';

/** As for `capabilitiesCb`. A stranger's address gets no CEA, which would tell it who we are. */
export type Admission = (peer: Peer) => 'ok' | 'unknown' | 'discard';

const familyOf = (address: string) => (isIPv6(address) ? 'ipv6' : 'ipv4');

/** A transport's own `accept` is not used, since changing that would close all of the listener's connections. */
export function admissionFor({ accept, peers = [] }: Pick<AgentFile, 'accept' | 'peers'>): Admission {
  const { hosts, addresses } = accept ?? {};
  const ranges = new BlockList();
  for (const { base, bits } of addresses ?? []) ranges.addSubnet(base, bits, familyOf(base));
  const names = [...(hosts ?? []), ...peers.map(({ host }) => host)].map((name) => name.toLowerCase());
  const suffixes = names.filter((name) => name.startsWith('*')).map((name) => name.slice(1));
  return (peer) => {
    const address = peer.address?.address ?? '';
    if (addresses && !ranges.check(address, familyOf(address))) return 'discard';
    const host = peer.host.toLowerCase();
    return !hosts || names.includes(host) || suffixes.some((each) => host.endsWith(each)) ? 'ok' : 'unknown';
  };
}
