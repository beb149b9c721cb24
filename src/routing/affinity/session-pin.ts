/** One request's dealings with the bindings: where it belongs, and what its answer changes. */
import type { PeerFilter } from '../../../actors/model/call-options.js';
import { identityKey, type Peer } from '../../../actors/model/identity.js';
import type { Pin, RouteContext } from '../../../actors/model/router.js';
import type { Awaitable } from '../../../actors/util/awaitable.js';
import type { Packet } from '../../../dictionaries/packet.js';
import type { Clock } from '../../../supervision/clock.js';
import { NOTHING, type Seen } from './binding-table.js';
import type { Binding, Bindings } from './bindings.js';
import { ipCanAfter, ipCanOf } from './ip-can.js';
import { GATEWAY_APPLICATIONS, type Outcome, outcomeOf, RX, type SessionRequest } from './session-stage.js';
import { andThen, run } from './steps.js';
import type { StoreGuard } from './store-guard.js';

/** What all the pins of one router share. */
export interface PinSource {
  readonly bindings: Bindings;
  readonly guard: StoreGuard;
  readonly clock: Pick<Clock, 'wallTime'>;
  readonly failover: boolean;
  /** How many requests had a binding to follow. */
  found: number;
}

const LONGEST_DNS_NAME = 255;

export class SessionPin implements Pin {
  filter: PeerFilter | undefined = undefined;
  standby: PeerFilter | undefined = undefined;
  failover = true;
  /** The binding as this request last read or wrote it. After a `retry()` it has a second answer. */
  private seen: Seen<Binding> = NOTHING;
  /** The peer that sent the request. */
  private readonly sender: string | undefined;
  /** Whether the request goes from the server's side to the client's. */
  private isReverse: boolean;

  /** @param by How the session is to be bound, if it has no binding yet. */
  constructor(
    private readonly source: PinSource,
    private readonly context: RouteContext,
    private readonly request: SessionRequest,
    private readonly by: 'session' | 'pcrf' | undefined,
  ) {
    const sender = context.destination.routeRecords.at(-1);
    this.sender = sender !== undefined && sender.length <= LONGEST_DNS_NAME ? sender : undefined;
    this.isReverse = request.stage === 'fromServer';
  }

  lookUp(now: number): Awaitable<Pin> {
    return andThen(this.source.bindings.sessions.read(this.request.id, now), (seen) =>
      this.follow(seen, now),
    );
  }

  private follow(seen: Seen<Binding>, now: number): Awaitable<Pin> {
    const { source, context } = this;
    const bound = seen.record;
    this.seen = seen;
    this.isReverse ||= bound !== undefined && bound.server === this.sender;
    const { host } = context.destination;
    // RFC 6733 6.1.5: no binding stands between a request and its Destination-Host. Where they agree, `failover` holds.
    const agrees = !this.isReverse && host === bound?.server;
    if (host !== undefined && !agrees && context.has('host')) return this;
    if (this.isReverse) return this.to(bound?.client, true);
    if (!bound) {
      // A new Gx session is better off on another PCRF than on none.
      const failover = source.failover || this.isFromGateway;
      return this.by === 'pcrf' ? andThen(this.findPcrf(now), (pcrf) => this.to(pcrf, failover)) : this;
    }
    if (this.by !== 'pcrf' || !source.failover || context.has({ host: bound.server }))
      return this.to(bound.server, source.failover);
    return andThen(this.findPcrf(now), (pcrf) => {
      if (pcrf !== undefined) this.standby = { host: pcrf };
      return this.to(bound.server, true);
    });
  }

  answered({ bin }: Packet, from: Peer): Awaitable<unknown> {
    const { guard, clock, bindings } = this.source;
    const { seen } = this;
    const now = clock.wallTime();
    const outcome = outcomeOf(this.request.stage, this.context.destination.applicationId, bin);
    const host = identityKey(from.host);
    const next = this.changed(seen.record, outcome, host, now);
    if (next === seen.record) return undefined;
    const change = (old: Binding | undefined) =>
      old === seen.record ? next : this.changed(old, outcome, host, now);
    return guard.run(() =>
      andThen(bindings.update(this.request.id, now, change, seen), (saved) => {
        this.seen = saved;
      }),
    );
  }

  private get isFromGateway(): boolean {
    return GATEWAY_APPLICATIONS.includes(this.context.destination.applicationId);
  }

  private to(host: string | undefined, failover: boolean): this {
    if (host === undefined) return this;
    this.source.found++;
    this.filter = { host };
    this.failover = failover;
    return this;
  }

  private findPcrf(now: number): Awaitable<string | undefined> {
    const { context, isFromGateway } = this;
    if (!isFromGateway && context.destination.applicationId !== RX) return undefined;
    const wanted = ipCanOf(context.encoded());
    const { imsi, msisdn, apn } = wanted;
    // A gateway's new session joins those of its subscriber and APN. Its address may have been another's until now.
    return run(this.source.bindings.pcrfs.find(isFromGateway ? { imsi, msisdn, apn } : wanted, now));
  }

  /** The binding once `host` has answered. */
  private changed(
    old: Binding | undefined,
    outcome: Outcome,
    host: string,
    now: number,
  ): Binding | undefined {
    const { bindings } = this.source;
    if (old && this.isBetweenOthers(old, host)) return old;
    if (outcome === 'ended') return undefined;
    if (outcome === 'disowned')
      return host === (this.isReverse ? old?.client : old?.server) ? undefined : old;
    if (outcome === 'unchanged' || this.isReverse) return old && bindings.renewed(old, old, now);
    // A binding that was there when the request came has been ended meanwhile, and a late answer must not bring it back.
    if (!old && (this.by === undefined || this.seen.record)) return undefined;
    const isIndexed = old?.ipCan !== undefined || (this.by === 'pcrf' && this.isFromGateway);
    // A gateway that has restarted may open another user's session under the same Session-Id.
    const known = this.request.stage === 'opening' ? undefined : old?.ipCan;
    const ipCan = isIndexed ? ipCanAfter(known, this.context.encoded()) : undefined;
    return bindings.renewed(old, { server: host, client: this.sender ?? old?.client, ipCan }, now);
  }

  /** Whether the request passed the binding by, and neither came from the session's client nor reached its server. */
  private isBetweenOthers({ client, server }: Binding, host: string): boolean {
    return !this.filter && !this.isReverse && this.sender !== client && host !== server;
  }
}
