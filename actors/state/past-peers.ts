import { boundedKey } from '../util/bounded-key.js';
import { setBounded } from '../util/bounded-map.js';
import type { Link } from './link.js';

const MOST_NAMES = 65_536;

function remember<Value>(names: Map<string, Value>, name: string, value: Value): void {
  const key = boundedKey(name);
  names.delete(key);
  setBounded(names, key, value, MOST_NAMES);
}

/** The hosts and realms that have been peers. They do not expire: a request for a host can come long after it left. */
export class PastPeers {
  private readonly hosts = new Map<string, 'listen' | 'connect'>();
  private readonly realms = new Map<string, true>();

  note({ hostKey, realmKey, peer }: Link): void {
    remember(this.hosts, hostKey, peer.transport.type);
    remember(this.realms, realmKey, true);
  }

  /** The type of the transport that this host last had: `listen` if it dialled us. */
  transportOf(hostKey: string): 'listen' | 'connect' | undefined {
    return this.hosts.get(boundedKey(hostKey));
  }

  hasRealm(realmKey: string): boolean {
    return this.realms.has(boundedKey(realmKey));
  }
}
