/** Sending a request to one host, directly or through agents. */
import type { PeerFilter } from '../model/call-options.js';
import type { Peer } from '../model/identity.js';
import { RELAY_APPLICATION } from '../model/wire.js';

const isRelay = ({ remote }: Peer): boolean =>
  remote['Auth-Application-Id'].includes(RELAY_APPLICATION) ||
  remote['Acct-Application-Id'].includes(RELAY_APPLICATION);

/** The peers that are agents: those that say so, and those that have passed on another host's message. */
export class Agents {
  private readonly seen = new WeakSet<Peer>();

  note(peer: Peer, originHost: string): void {
    if (peer.host !== originHost && peer.host.toLowerCase() !== originHost.toLowerCase()) this.seen.add(peer);
  }

  readonly has = (peer: Peer): boolean => this.seen.has(peer) || isRelay(peer);

  /** The host itself, else the peer that its last message came through, else any agent. Never another endpoint. */
  towards(host: string, via: string): PeerFilter {
    return { first: [{ host }, { host: via }, this.has] };
  }
}
