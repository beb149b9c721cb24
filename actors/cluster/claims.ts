/** `restrictConnections` across nodes: one key per pair of hosts, changed only by compare-and-set. */

import { messageOf } from '../../dictionaries/error.js';
import type { Actor } from '../../supervision/index.js';
import type { Claim, PeerMessage } from '../model/messages.js';
import type { Restriction } from '../model/service-options.js';
import type { TransportSettings } from '../model/settings.js';
import { wins } from '../service/admission.js';
import { quote } from '../util/log.js';
import type { Broker } from './broker.js';
import type { Challenges } from './challenges.js';
import type { ClusterState, MembershipView } from './cluster-state.js';
import { type Head, pack } from './messages.js';
import { claimKey } from './names.js';

type Holder = Head<'claim'>['holders'][number];

/** How long capabilities exchange waits for the store, before it goes on unchecked. */
const STORE_TIMEOUT = 2000;
const TRIES = 8;
const MAX_HOLDERS = 1024;

/** One of our connections, which wants to be listed under a key. */
interface Bid {
  readonly claim: Claim;
  readonly restriction: Exclude<Restriction, false>;
  readonly dialled: boolean;
  /** Whether the store has confirmed it. One that was admitted without that is checked later. */
  checked: boolean;
  /** The incarnations of the nodes that were challenged for it, and gave way. */
  readonly displaced: readonly string[];
  /** Does nothing the second time. */
  admit(): void;
  /** Keeps it from being admitted when the wait for the store times out. Returns false if it has been admitted. */
  suspend(): boolean;
  /** Makes the bid again, now that this incarnation has given way. */
  repeat(displaced: string): void;
}

/** What this node knows of one key in the store. */
class Entry {
  readonly bids = new Set<Bid>();
  /** The revision last seen, and the connection on which it was seen to list this node alone. */
  revision = 0;
  soleOn: Broker | undefined;
  busy = false;
  changed = false;

  /** @param elected Whether our host wins the election against the peer. */
  constructor(
    readonly key: string,
    readonly elected: boolean,
  ) {}
}

const forbids = ({ restriction }: Bid, { node }: Holder): boolean =>
  restriction === 'nodes' || (restriction !== 'node' && restriction.includes(node));

/** RFC 6733 5.6.4: the loser of an election keeps the connection that it dialled, not one that it accepted. */
const yields = ({ elected, bids }: Entry): boolean =>
  !elected && [...bids].every(({ dialled, restriction }) => !dialled && restriction !== 'node');

/** A service's claims. They expire with the store's TTL, so each is renewed at every beat. */
export class Claims {
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly cluster: ClusterState,
    private readonly challenges: Pick<Challenges, 'send' | 'defend' | 'release'>,
  ) {}

  request(
    claim: Claim,
    settings: TransportSettings,
    restriction: Restriction,
    admit: () => void,
    displaced: readonly string[] = [],
  ): void {
    if (restriction === false || restriction.length === 0) return admit();
    const { peer, localHost, remoteHost, role } = claim;
    const key = claimKey(this.cluster.service.name, localHost, remoteHost);
    const entry = this.entries.get(key) ?? new Entry(key, wins(claim));
    let waiting = true;
    const suspend = (): boolean => {
      const waited = waiting;
      cancelTimer();
      waiting = false;
      return waited;
    };
    const stopWaiting = (): void => {
      if (suspend()) peer.post(admit);
    };
    const repeat = (incarnation: string): void =>
      peer.post(() => this.request(claim, settings, restriction, admit, [...displaced, incarnation]));
    const timeout = Math.min(STORE_TIMEOUT, settings.capxTimeout / 2);
    const cancelTimer = peer.system.clock.setTimer(stopWaiting, timeout);
    const dialled = role === 'connect';
    const bid: Bid = {
      claim,
      restriction,
      dialled,
      checked: false,
      displaced,
      admit: stopWaiting,
      suspend,
      repeat,
    };
    this.entries.set(key, entry);
    entry.bids.add(bid);
    this.challenges.defend(key);
    peer.onExit(() => {
      cancelTimer();
      if (entry.bids.delete(bid)) this.settle(entry);
      if (this.ownersOf(key).length === 0) this.challenges.release(key);
    });
    // With `node`, other nodes' connections are no obstacle. It is still stored, for nodes that restrict more widely.
    if (restriction === 'node' || this.cluster.status.outage !== undefined) bid.admit();
    this.settle(entry);
  }

  /** The connections that this node has, or is opening, under a key. */
  ownersOf(key: string): Actor<PeerMessage>[] {
    return [...(this.entries.get(key)?.bids ?? [])].map(({ claim }) => claim.peer);
  }

  /** While the broker is down, peers are let in rather than kept out. */
  admitAll(): void {
    if (this.cluster.status.outage === undefined) return;
    for (const { bids } of this.entries.values()) for (const bid of bids) bid.admit();
  }

  renew(): void {
    for (const entry of this.entries.values()) if (!entry.busy) this.settle(entry);
  }

  private async settle(entry: Entry): Promise<void> {
    const { cluster } = this;
    entry.changed = true;
    if (entry.busy) return;
    entry.busy = true;
    // A holder counts only while it has a record, so ours must be there first.
    while (entry.changed && cluster.membership && cluster.membership.state !== 'joining') {
      const { membership } = cluster;
      entry.changed = false;
      try {
        let tries = 0;
        while (!(await this.attempt(entry, membership))) {
          if (++tries === TRIES) throw new Error('Other nodes kept changing it');
        }
      } catch (error) {
        entry.soleOn = undefined;
        for (const bid of entry.bids) bid.admit();
        if (membership.self.alive)
          cluster.service.log.warn('A claim on a peer could not be stored', { why: messageOf(error) });
      }
    }
    entry.busy = false;
    if (entry.bids.size === 0) this.entries.delete(entry.key);
  }

  /** Returns false if the key changed meanwhile. */
  private async attempt(entry: Entry, membership: MembershipView): Promise<boolean> {
    const { node, incarnation } = this.cluster;
    const { messenger } = membership;
    const { broker } = messenger;
    const bids = [...entry.bids];
    let others: Holder[] = [];
    if (entry.soleOn !== broker) {
      const stored = await broker.get(entry.key);
      const head = stored?.value.length ? messenger.read(stored.value)?.head : undefined;
      const holders = head?.type === 'claim' ? head.holders.slice(0, MAX_HOLDERS) : [];
      const listed = holders.some((each) => each.incarnation === incarnation);
      const renewedByAnother = listed && holders.length > 1 && stored?.revision !== entry.revision;
      entry.revision = stored?.revision ?? 0;
      if (renewedByAnother && bids.length > 0 && bids.every(({ checked }) => checked)) return true;
      others = await this.livingOthers(holders, membership);
      for (const bid of bids) if (!listed || !bid.checked) others = this.judge(entry, bid, others);
      if (!listed && !bids.some((bid) => entry.bids.has(bid))) return true;
    }
    const holding = bids.some((bid) => entry.bids.has(bid));
    const holders = holding ? [...others, { node, incarnation, yields: yields(entry) }] : others;
    const revision = await broker.put(entry.key, pack({ type: 'claim', holders }), entry.revision);
    entry.soleOn = revision !== undefined && holding && others.length === 0 ? broker : undefined;
    if (revision === undefined) return false;
    entry.revision = revision;
    for (const bid of bids.filter((each) => entry.bids.has(each))) {
      bid.checked = true;
      bid.admit();
    }
    return true;
  }

  /** Gives the holders that remain. One that is left out finds so at its next beat, and is judged in turn. */
  private judge(entry: Entry, bid: Bid, others: Holder[]): Holder[] {
    const givesWay = ({ yields, incarnation }: Holder): boolean =>
      (bid.dialled && yields) || (!bid.checked && bid.displaced.includes(incarnation));
    const rival = others.find((holder) => forbids(bid, holder) && !givesWay(holder));
    if (!rival) return others.filter((holder) => !forbids(bid, holder));
    entry.bids.delete(bid);
    const why = `Node ${quote(rival.node)} already has a connection to this peer (see restrictConnections)`;
    const { peer, probes } = bid.claim;
    const conclude = (kept: boolean): void =>
      kept ? peer.send({ type: 'peer.refuse', why }) : bid.repeat(rival.incarnation);
    if (bid.suspend() && !bid.dialled && probes) this.challenges.send(rival.incarnation, entry.key, conclude);
    else conclude(true);
    return others;
  }

  private async livingOthers(
    holders: readonly Holder[],
    { members, messenger }: MembershipView,
  ): Promise<Holder[]> {
    const { memberKeys, node: name, incarnation: ours } = this.cluster;
    const lives = async ({ node, incarnation }: Holder): Promise<boolean> => {
      if (incarnation === ours) return false;
      if (members.up(incarnation)) return true;
      // A holder with our name is our own earlier run, so it is dead even if its record has not expired.
      if (node === name) return false;
      const stored = await messenger.broker.get(`${memberKeys}.${incarnation}`);
      return Boolean(stored?.value.length && messenger.read(stored.value)?.head.type !== 'left');
    };
    const living = await Promise.all(holders.map(lives));
    return holders.filter((_holder, index) => living[index]);
  }
}
