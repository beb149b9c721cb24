/** Which PCRF has the Gx session of an address or a subscriber (TS 29.213 7.3.2). */
import { identityKey } from '../../../actors/model/identity.js';
import type { SessionRecord, SessionStore } from '../../../actors/sessions/store.js';
import { BindingTable, HEAD } from './binding-table.js';
import { type IpCan, type Ipv6Prefix, isSameApn } from './ip-can.js';
import { all, type Steps, wait } from './steps.js';

/** A Gx session, as it is listed under each of its addresses and identities. */
export interface Holder {
  readonly session: string;
  readonly server: string;
  readonly deadline: number;
  readonly ipCan: IpCan;
}

interface Listing extends SessionRecord {
  /** Oldest first. A private address may be in use in several networks, and a subscriber on several APNs. */
  readonly holders: readonly Holder[];
  /** Only under {@link LENGTHS}. */
  readonly lengths?: readonly number[];
}

/** The key of the IPv6 prefix lengths that are in use, besides the usual one. A store can be asked only by key. */
const LENGTHS = 'ipv6 lengths';
const USUAL_LENGTH = 64;
const MAX_HOLDERS = 64;
/** Two addresses and two identities. */
const KEYS_PER_SESSION = 4;

const isListing = (record: SessionRecord): record is Listing =>
  'holders' in record && Array.isArray(record.holders);

const prefixKey = ({ hex }: Ipv6Prefix, length: number): string =>
  `ipv6/${length} ${(BigInt(`0x${hex}`) >> BigInt(128 - length)).toString(16)}`;

const subscriberKeys = ({ imsi, msisdn }: IpCan): string[] =>
  [imsi && `imsi ${imsi}`, msisdn && `msisdn ${msisdn}`].filter((key) => key !== undefined);

function keysOf(ipCan: IpCan): string[] {
  const { ipv4, ipv6 } = ipCan;
  const keys = subscriberKeys(ipCan);
  if (ipv4) keys.push(`ipv4 ${ipv4}`);
  if (ipv6) keys.push(prefixKey(ipv6, ipv6.length));
  // A user has a whole /64 and may choose any address in it, even if the gateway reports a single one.
  if (ipv6 && ipv6.length > USUAL_LENGTH) keys.push(prefixKey(ipv6, USUAL_LENGTH));
  return keys;
}

function listingWith(
  old: Listing | undefined,
  session: string,
  holder: Holder | undefined,
  now: number,
): Listing | undefined {
  const place = old?.holders.findIndex((each) => each.session === session) ?? -1;
  if (place < 0 && !holder) return old;
  // A session keeps its place, so that an old one that is renewed does not take an address from a newer one.
  const holders = [...(old?.holders ?? [])];
  holders.splice(place < 0 ? holders.length : place, 1, ...(holder ? [holder] : []));
  const live = holders.filter(({ deadline }) => deadline > now).slice(-MAX_HOLDERS);
  if (live.length === 0) return undefined;
  return { ...HEAD, deadline: Math.max(...live.map(({ deadline }) => deadline)), holders: live };
}

export class PcrfIndex {
  readonly table: BindingTable<Listing>;
  private readonly gatewaysByDomain = new Map<string | undefined, ReadonlySet<string | undefined>>();

  constructor(
    store: SessionStore,
    scope: string,
    maxSessions: number,
    ipDomains: Readonly<Record<string, readonly string[]>>,
  ) {
    this.table = new BindingTable(store, `${scope}:pcrf`, KEYS_PER_SESSION * maxSessions + 1, isListing);
    for (const [domain, gateways] of Object.entries(ipDomains))
      this.gatewaysByDomain.set(domain, new Set(gateways.map(identityKey)));
  }

  /** The PCRF of the session that best fits: by IPv6 address, else by IPv4 address, else by subscriber. */
  *find(wanted: IpCan, now: number): Steps<string | undefined> {
    const { ipv4, ipv6 } = wanted;
    const keys = ipv6 ? yield* this.prefixKeys(ipv6, now) : [];
    if (ipv4) keys.push(`ipv4 ${ipv4}`);
    for (const key of [...keys, ...subscriberKeys(wanted)]) {
      const { record } = yield* wait(this.table.read(key, now));
      let [best, bestFit]: [Holder | undefined, number] = [undefined, 0];
      for (const holder of record?.holders ?? []) {
        const fit = holder.deadline > now ? this.fit(holder.ipCan, wanted) : -1;
        if (fit >= bestFit) [best, bestFit] = [holder, fit];
      }
      if (best) return best.server;
    }
    return undefined;
  }

  /** Lists a session as it now is, and takes it from under the keys that it no longer has. */
  *replace(session: string, before: IpCan | undefined, after: Holder | undefined, now: number): Steps<void> {
    const keys = after ? keysOf(after.ipCan) : [];
    const updates = [...new Set([...keys, ...(before ? keysOf(before) : [])])].map((key) =>
      this.update(key, now, (old) => listingWith(old, session, keys.includes(key) ? after : undefined, now)),
    );
    const length = after?.ipCan.ipv6?.length ?? USUAL_LENGTH;
    if (after && length !== USUAL_LENGTH) {
      updates.push(
        this.update(LENGTHS, now, (old) => {
          if (old?.lengths?.includes(length) && old.deadline >= after.deadline) return old;
          // It gets twice the time, so that it is seldom written.
          const deadline = Math.max(2 * after.deadline - now, old?.deadline ?? 0);
          return { ...HEAD, deadline, holders: [], lengths: [...new Set([length, ...(old?.lengths ?? [])])] };
        }),
      );
    }
    yield* all(updates);
  }

  /** The keys of the prefixes that may hold this address, the longest first. */
  private *prefixKeys(address: Ipv6Prefix, now: number): Steps<string[]> {
    const { record } = yield* wait(this.table.read(LENGTHS, now));
    const lengths = [USUAL_LENGTH, ...(record?.lengths ?? [])].filter((length) => length <= address.length);
    return lengths.sort((a, b) => b - a).map((length) => prefixKey(address, length));
  }

  /**
   * How many things the session has in common with what is wanted, or -1 if it cannot be the one. Another MSISDN does
   * not rule it out, since an IMS user may have several numbers.
   */
  private fit(session: IpCan, wanted: IpCan): number {
    const agreements = [
      session.imsi && wanted.imsi ? session.imsi === wanted.imsi : undefined,
      session.apn && wanted.apn ? isSameApn(session.apn, wanted.apn) : undefined,
      this.isInDomain(session, wanted.domain),
    ];
    if (agreements.includes(false)) return -1;
    return (
      agreements.filter(Boolean).length +
      Number(wanted.msisdn !== undefined && session.msisdn === wanted.msisdn)
    );
  }

  /** Undefined if that is not known. */
  private isInDomain(session: IpCan, domain: string | undefined): boolean | undefined {
    if (domain !== undefined && session.domain !== undefined) return session.domain === domain;
    return this.gatewaysByDomain.get(domain)?.has(session.gateway);
  }

  private *update(
    key: string,
    now: number,
    change: (old: Listing | undefined) => Listing | undefined,
  ): Steps<unknown> {
    return yield* wait(this.table.update(key, now, change));
  }
}
