/** Keeps a transport for each address that DNS gives, and drains those that it gives no more. */

import type { ClosedReason, ServiceEvent } from '../../actors/model/events.js';
import { identityKey, type Peer } from '../../actors/model/identity.js';
import type { TransportOptions } from '../../actors/model/transport-options.js';
import { Result } from '../../actors/model/wire.js';
import type { Log } from '../../actors/util/log.js';
import { AvpCode, findText } from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { RoutePeer } from '../routing/routing-table.js';
import type { Service } from '../service.js';
import type { Dialling, Protocol } from './dialling.js';
import { type Found, keyOf } from './found.js';
import { routePeersOf } from './shares.js';

/** An address that DNS gave. */
export interface DiscoveredPeer {
  /** The name that has the address. */
  name: string;
  address: string;
  port: number;
  protocol: Protocol;
  /** From 1, the best: NAPTR order and preference, and SRV priority, in one number. */
  priority: number;
  /** As in its SRV record, or else 1. */
  weight: number;
  /** The connection to it, while that is up. */
  peer: Peer | undefined;
}

/** What discovery uses of a service, whatever its dictionaries are. */
export type DiscoveringService = Pick<
  Service,
  'name' | 'addTransport' | 'removeTransport' | 'disconnect' | 'subscribe' | 'info'
> & { waitForPeer(options: { signal: AbortSignal }): Promise<Peer> };

/** The longest that an address which has left DNS stays in use, while those that replace it connect. */
const HANDOVER = 10_000;
/** A certificate is valid throughout its last second (RFC 5280 4.1.2.5). */
const LAST_SECOND = 1000;

/** The host at an address, when a dial came to nothing because the service has a connection to it already. */
interface Twin {
  readonly host: string;
  /** The server refused us, so it has that connection itself. Otherwise it is another server of the same name. */
  readonly isSameServer: boolean;
}

interface Member {
  found: Found;
  /** Present while it has a transport. */
  options?: TransportOptions | undefined;
  peer?: Peer | undefined;
  twin?: Twin | undefined;
  /** Whether a dial has come to an end, good or bad. */
  wasTried: boolean;
  /** Present once DNS no longer gives it. */
  leaving?: { isOverdue: boolean; readonly cancelTimer: () => void } | undefined;
  cancelExpiry?: (() => void) | undefined;
}

function twinIn(reason: ClosedReason): Twin | undefined {
  if (reason.type === 'refused' && reason.resultCode === Result.ELECTION_LOST)
    return { host: identityKey(reason.peer.host), isSameServer: false };
  if (reason.type !== 'rejected') return undefined;
  // RFC 6733 5.6 rejects a second connection, but names no Result-Code for that.
  const host = findText(reason.packet.bin, AvpCode.originHost);
  return host ? { host: identityKey(host), isSameServer: true } : undefined;
}

/** A certificate was checked for the names that led to it, so with TLS other names need another connection. */
const identityOf = (found: Found): string =>
  found.protocol === 'tls' ? [keyOf(found), found.name, ...found.via].join(' ') : keyOf(found);

export class Pool {
  private readonly members = new Map<string, Member>();
  private readonly byOptions = new Map<TransportOptions, Member>();
  /** All the service's connections that are up, by Origin-Host, whoever made them. */
  private readonly connected = new Map<string, Set<Peer>>();
  private readonly draining = new Set<Promise<unknown>>();

  constructor(
    private readonly service: DiscoveringService,
    private readonly dialling: Dialling,
    private readonly log: Log,
    private readonly publish: (peers: RoutePeer[]) => void,
  ) {
    for (const { peer, watchdog } of service.info('connections'))
      if (watchdog.state === 'okay') this.noteUp(peer);
  }

  peers(): DiscoveredPeer[] {
    return [...this.members.values()]
      .filter(({ leaving }) => !leaving)
      .map(({ found: { via, ...found }, peer }) => ({ ...found, peer }))
      .sort((a, b) => a.priority - b.priority || b.weight - a.weight);
  }

  /** Takes what DNS now gives. */
  update(addresses: Iterable<Found>): void {
    const wanted = new Map([...addresses].map((found) => [identityOf(found), found]));
    for (const [key, found] of wanted) {
      const member = this.members.get(key) ?? { found, wasTried: false };
      member.leaving?.cancelTimer();
      this.members.set(key, Object.assign(member, { found, leaving: undefined }));
    }
    for (const [key, member] of this.members) {
      if (wanted.has(key) || member.leaving) continue;
      const cancelTimer = this.dialling.clock.setTimer(() => {
        if (member.leaving) member.leaving.isOverdue = true;
        this.reconcile();
      }, HANDOVER);
      member.leaving = { isOverdue: false, cancelTimer };
    }
    this.reconcile();
  }

  hear(event: ServiceEvent): void {
    if (event.type !== 'up' && event.type !== 'down' && event.type !== 'closed') return;
    const member = this.byOptions.get(event.transport.options);
    if (member) member.wasTried = true;
    if (event.type === 'up') {
      this.noteUp(event.peer);
      if (member) this.attach(member, event.peer);
    } else if (event.type === 'down') {
      this.noteDown(event.peer);
      if (member?.peer === event.peer) this.attach(member, this.anotherOf(member, event.peer));
    } else if (member && !member.peer) member.twin = twinIn(event.reason);
    const concernsTwin = 'peer' in event && this.hasTwin(identityKey(event.peer.host));
    if (member || concernsTwin) this.reconcile();
    if (event.type === 'down' && concernsTwin) this.forgetTwins(identityKey(event.peer.host));
  }

  /** Resolves once every connection has drained. */
  async close(drain?: number): Promise<void> {
    for (const [key, member] of this.members) this.dismiss(key, member, drain);
    await Promise.all(this.draining);
  }

  private reconcile(): void {
    const staying = [...this.members.values()].filter(({ leaving }) => !leaving);
    for (const member of staying) {
      if (this.isSpare(member, staying)) this.hangUp(member);
      else this.dial(member);
    }
    for (const [key, member] of this.members)
      if (member.leaving && !this.isStillNeeded(member, staying)) this.dismiss(key, member);
    const reached = [...this.members.values()].flatMap(({ found, peer, twin }) => {
      const host = peer ? identityKey(peer.host) : twin?.host;
      return host ? { found, host } : [];
    });
    this.publish(routePeersOf(reached));
  }

  /** Whether another connection reaches its host (RFC 6733 2.1), or one over a better protocol is about to. */
  private isSpare({ peer, twin, found }: Member, staying: readonly Member[]): boolean {
    if (peer) return false;
    if (twin && this.connected.has(twin.host)) return true;
    return staying.some(
      (other) =>
        !other.wasTried &&
        other.found.priority < found.priority &&
        other.found.name === found.name &&
        other.found.protocol !== found.protocol,
    );
  }

  /** Whether calls would fail, or go to a worse peer, without an address that has left DNS. */
  private isStillNeeded({ peer, leaving }: Member, staying: readonly Member[]): boolean {
    if (!peer || staying.length === 0) return false;
    // A server that DNS still names, at another address, keeps the connection that it has.
    const namesakes = staying.filter(({ twin }) => twin?.host === identityKey(peer.host));
    if (namesakes.length > 0) return namesakes.some(({ twin }) => twin?.isSameServer);
    const isServing = ({ peer, twin }: Member): boolean =>
      !!peer || (!!twin && this.connected.has(twin.host));
    return !leaving?.isOverdue && (staying.some(({ wasTried }) => !wasTried) || !staying.some(isServing));
  }

  private dial(member: Member): void {
    if (member.options) return;
    const failed = (err: unknown): void => {
      member.wasTried = true;
      if (err instanceof DiameterError && err.code === 'stopped') return;
      this.log.error('A discovered peer cannot be dialled', { address: keyOf(member.found), err });
    };
    try {
      const options = this.dialling.transportTo(member.found);
      member.options = options;
      this.byOptions.set(options, member);
      this.service.addTransport(options).catch((error: unknown) => {
        if (member.options !== options) return;
        this.hangUp(member);
        failed(error);
      });
    } catch (error) {
      failed(error);
    }
  }

  private hangUp(member: Member, drain?: number): void {
    const { options } = member;
    if (!options) return;
    member.options = undefined;
    this.byOptions.delete(options);
    const removal = this.service
      .removeTransport((ref) => ref.options === options, drain === undefined ? {} : { drain })
      .catch((err: unknown) => this.log.error('A discovered peer could not be removed', { err }))
      .finally(() => this.draining.delete(removal));
    this.draining.add(removal);
  }

  private dismiss(key: string, member: Member, drain?: number): void {
    this.members.delete(key);
    member.leaving?.cancelTimer();
    member.cancelExpiry?.();
    this.hangUp(member, drain);
  }

  /** RFC 6733 2.6: a discovered peer expires with its certificate. The transport then dials, and checks anew. */
  private attach(member: Member, peer: Peer | undefined): void {
    const { clock } = this.dialling;
    member.cancelExpiry?.();
    Object.assign(member, { peer, twin: undefined, cancelExpiry: undefined });
    if (!peer?.certificate) return;
    const left = Date.parse(peer.certificate.validTo) + LAST_SECOND - clock.wallTime();
    member.cancelExpiry = clock.setTimer(
      () => {
        this.log.warn("A discovered peer's certificate has expired", { peer: peer.host });
        this.service.disconnect(peer).catch((err: unknown) => this.log.error('A disconnect failed', { err }));
      },
      Math.max(0, left),
    );
  }

  /** With `poolSize`, a transport has several connections. */
  private anotherOf({ options }: Member, lost: Peer): Peer | undefined {
    const peers = this.connected.get(identityKey(lost.host)) ?? [];
    return [...peers].find(({ transport }) => transport.options === options);
  }

  private hasTwin(host: string): boolean {
    return [...this.members.values()].some(({ twin }) => twin?.host === host);
  }

  /** Another host may answer at those addresses by now. */
  private forgetTwins(host: string): void {
    if (this.connected.has(host)) return;
    for (const member of this.members.values()) if (member.twin?.host === host) member.twin = undefined;
  }

  private noteUp(peer: Peer): void {
    const host = identityKey(peer.host);
    this.connected.set(host, (this.connected.get(host) ?? new Set<Peer>()).add(peer));
  }

  private noteDown(peer: Peer): void {
    const host = identityKey(peer.host);
    const peers = this.connected.get(host);
    if (peers?.delete(peer) && peers.size === 0) this.connected.delete(host);
  }
}
