/** Brings the service's transports into line with a file, touching only those that differ. */
import { isDeepStrictEqual } from 'node:util';
import {
  type Peer,
  type Service,
  type ServiceEvent,
  type Transport,
  type TransportRef,
  updateTls,
} from '../index.js';
import { reasonOf } from './file/faults.js';
import type { Link } from './links.js';

/** How long a reload waits for a new peer before it goes on without. */
export const PATIENCE = 2000;

interface OpenLink {
  /** As the latest file has it. */
  link: Link;
  /** As it was added, which is what `updateTls` takes. */
  readonly transport: Transport;
  readonly ref: TransportRef;
}

/** Resolves when `isOver` accepts an event, the service stops or `PATIENCE` runs out. */
export function untilEvent(service: Service, isOver: (event: ServiceEvent) => boolean): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      unsubscribe();
      resolve();
    };
    const timer = setTimeout(end, PATIENCE).unref();
    const unsubscribe = service.subscribe((event) => (event.type === 'stop' || isOver(event)) && end());
  });
}

const clashes = (one: Link, other: Link): boolean =>
  one.peerHost === undefined
    ? one.port !== undefined && one.port === other.port
    : one.peerHost === other.peerHost;

export class Connections {
  readonly #open = new Map<string, OpenLink>();

  constructor(
    private readonly service: Service,
    private readonly connectTimer: number,
  ) {
    // A peer that was admitted just before a reload may come up just after it.
    service.subscribe((event) => event.type === 'up' && void this.#expelIfBarred(event.peer));
  }

  get listeners(): { name: string; ref: TransportRef }[] {
    const listening = [...this.#open.values()].filter(({ ref }) => ref.type === 'listen');
    return listening.map(({ transport, ref }) => ({ name: transport.name.replace(/ .*/, ''), ref }));
  }

  /**
   * Opens the new listeners, which is the one step of a reload that can fail. If it does, the fault is reported at
   * the listener's place, and the listeners are as they were.
   */
  async listen(links: readonly Link[]): Promise<boolean> {
    const leaving = this.#absentFrom(links);
    const displaced = (link: Link): Link[] => leaving.filter((old) => clashes(link, old));
    const added = links.filter((link) => !link.peerHost && !this.#open.has(link.identity));
    // Those that need an old listener's port come last, so that another's failure costs no connection.
    for (const link of added.toSorted((a, b) => displaced(a).length - displaced(b).length)) {
      try {
        await this.#close(displaced(link));
        await this.#add(link);
      } catch (thrown) {
        link.place.report(`${reasonOf(thrown)}; give an address of this machine, and a port that is free`);
        await this.#close(added);
        for (const old of leaving) if (!this.#open.has(old.identity)) await this.#add(old);
        return false;
      }
    }
    return true;
  }

  /** Renews certificates and dials the new peers. Resolves once each is up or has failed, so that routes can use it. */
  async dial(links: readonly Link[]): Promise<void> {
    const leaving = this.#absentFrom(links);
    for (const link of links) {
      const open = this.#open.get(link.identity);
      if (!open) continue;
      if (link.material && !isDeepStrictEqual(link.material, open.link.material))
        updateTls(open.transport, link.material);
      open.link = link;
    }
    const fresh = links.filter(
      (link) => !this.#open.has(link.identity) && !leaving.some((old) => clashes(link, old)),
    );
    await Promise.all(fresh.map((link) => this.#dial(link)));
  }

  /**
   * Redials the peers whose address or TLS has changed, after `dial`. A peer refuses a second connection from one host,
   * so the old one must close first. Gives, by host, when each is back or has failed.
   */
  move(links: readonly Link[]): [host: string, done: Promise<void>][] {
    const leaving = this.#absentFrom(links);
    return links
      .filter((link) => !this.#open.has(link.identity))
      .map((link) => [
        link.peerHost ?? '',
        this.#close(leaving.filter((old) => clashes(link, old))).then(() => this.#dial(link)),
      ]);
  }

  /** Drains the connections that the file no longer has, or no longer admits. */
  async prune(links: readonly Link[]): Promise<void> {
    const barred = this.service.info('connections').map(({ peer }) => this.#expelIfBarred(peer));
    await Promise.all([this.#close(this.#absentFrom(links)), ...barred]);
  }

  #absentFrom(links: readonly Link[]): Link[] {
    const wanted = new Set(links.map(({ identity }) => identity));
    return [...this.#open.values()].map(({ link }) => link).filter(({ identity }) => !wanted.has(identity));
  }

  async #add(link: Link): Promise<void> {
    const capabilitiesCb = (peer: Peer) => (this.#open.get(link.identity)?.link ?? link).admission(peer);
    const byRole = link.peerHost ? { connectTimer: this.connectTimer } : { capabilitiesCb };
    const ref = await this.service.addTransport({ ...link.options, ...byRole, private: link.identity });
    this.#open.set(link.identity, { link, transport: link.transport, ref });
  }

  async #dial(link: Link): Promise<void> {
    const isUp = this.service
      .info('connections')
      .some(({ peer }) => peer.host.toLowerCase() === link.peerHost);
    const settled =
      !isUp &&
      untilEvent(this.service, (event) =>
        event.type === 'up'
          ? event.peer.host.toLowerCase() === link.peerHost
          : event.type === 'closed' && event.transport.options.private === link.identity,
      );
    await Promise.all([this.#add(link), settled]);
  }

  async #close(links: readonly Link[]): Promise<void> {
    const closing = links.flatMap(({ identity }) => this.#open.get(identity) ?? []);
    for (const { link } of closing) this.#open.delete(link.identity);
    await Promise.all(closing.map(({ ref }) => this.service.removeTransport(ref)));
  }

  async #expelIfBarred(peer: Peer): Promise<void> {
    const { type, options } = peer.transport;
    const verdict = type === 'listen' && this.#open.get(String(options.private))?.link.admission(peer);
    if (verdict && verdict !== 'ok') await this.service.disconnect(peer, { cause: 'goaway' });
  }
}
