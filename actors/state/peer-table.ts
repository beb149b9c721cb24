import type { Peer } from '../model/identity.js';
import { Ring } from '../util/ring.js';
import type { Application } from './application.js';
import type { Link } from './link.js';
import { PastPeers } from './past-peers.js';

/** A set of links, indexed so that choosing one does not scan them all. */
export class LinkIndex {
  readonly all = new Ring<Link>();
  readonly byHost = new Map<string, Ring<Link>>();
  readonly byRealm = new Map<string, Ring<Link>>();
  /** For taking turns where no ring fits the filter. */
  turn = 0;
  /** The links that other nodes share. Undefined while there are none. */
  remote: LinkIndex | undefined = undefined;

  add(link: Link): void {
    this.all.add(link);
    join(this.byHost, link.hostKey, link);
    join(this.byRealm, link.realmKey, link);
  }

  delete(link: Link): void {
    this.all.delete(link);
    leave(this.byHost, link.hostKey, link);
    leave(this.byRealm, link.realmKey, link);
  }
}

function join(rings: Map<string, Ring<Link>>, key: string, link: Link): void {
  const ring = rings.get(key) ?? new Ring();
  rings.set(key, ring);
  ring.add(link);
}

function leave(rings: Map<string, Ring<Link>>, key: string, link: Link): void {
  const ring = rings.get(key);
  ring?.delete(link);
  if (ring?.size === 0) rings.delete(key);
}

/** The connections that are OKAY, here and on the nodes that share theirs, by the applications negotiated on them. */
export class PeerTable {
  private readonly links = new Map<Peer, Link>();
  readonly past = new PastPeers();
  private readonly indexes = new Map<Application, LinkIndex>();

  get size(): number {
    return this.links.size;
  }

  all(): IterableIterator<Link> {
    return this.links.values();
  }

  linkOf(peer: Peer): Link | undefined {
    return this.links.get(peer);
  }

  of(application: Application): LinkIndex {
    let index = this.indexes.get(application);
    if (!index) {
      index = new LinkIndex();
      this.indexes.set(application, index);
    }
    return index;
  }

  hasHost(hostKey: string): boolean {
    return [...this.indexes.values()].some(({ byHost }) => byHost.has(hostKey));
  }

  add(link: Link): void {
    this.links.set(link.peer, link);
    this.past.note(link);
    for (const application of link.applications) {
      const index = this.of(application);
      if (link.peer.node === undefined) index.add(link);
      else {
        index.remote ??= new LinkIndex();
        index.remote.add(link);
      }
    }
  }

  delete(link: Link): void {
    this.links.delete(link.peer);
    this.past.note(link);
    for (const application of link.applications) {
      const index = this.of(application);
      (link.peer.node === undefined ? index : index.remote)?.delete(link);
      if (index.remote?.all.size === 0) index.remote = undefined;
    }
  }
}
