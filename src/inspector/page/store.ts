/** What the page knows: the latest snapshot, some history, and what the user has chosen. */
import type { ActorEvent, ActorNode, Dropped } from '../../debug/types.js';
import type { About, PeerRow, Query, SessionsRow, Snapshot, TraceRow, TraceScope } from '../protocol.js';
import { Ladder } from './ladder.js';
import { withinBudget } from './rows.js';

export const TABS = ['peers', 'messages', 'events', 'sessions', 'ladder'] as const;
export type Tab = (typeof TABS)[number];

const MOST_ROWS = 300;
/** How many rates a sparkline shows. */
const HISTORY = 40;

export type Numbered<T> = T & { serial: number };

/** The actors from the root down to this one. Empty if it is not in the tree. */
export function pathTo(node: ActorNode, id: number | undefined): ActorNode[] {
  if (node.id === id) return [node];
  for (const child of node.children) {
    const path = pathTo(child, id);
    if (path.length > 0) return [node, ...path];
  }
  return [];
}

export class Store {
  tab: Tab = 'peers';
  filter = '';
  scope: TraceScope = 'all';
  showRequests = false;
  actor: number | undefined;
  watchdog: number | undefined;
  /** The serial of the message being read. The list stands still meanwhile. */
  message: number | undefined;
  /** The Session-Id to look up, and the latest answer with the id that it is for. */
  sessionId = '';
  sessions: { id: string; rows: SessionsRow[] } | undefined;
  ladder: Ladder | undefined;
  readonly folded = new Set<number>();
  /** Both newest first. */
  events: Numbered<ActorEvent | Dropped>[] = [];
  messages: Numbered<TraceRow | Dropped>[] = [];
  /** Requests per second, oldest first. */
  totalRates: number[] = [];
  peerRates = new Map<number, number[]>();
  /** The watchdogs that the selected connection has had: an accepted one gets another when it returns. */
  lineage: number[] = [];
  private followed: PeerRow | undefined;
  private serial = 0;

  constructor(
    readonly about: About,
    public snapshot: Snapshot,
  ) {
    this.absorb(snapshot);
  }

  get query(): Omit<Query, 'viewer'> {
    const { tab, actor, watchdog } = this;
    return {
      actor,
      watchdog,
      filter: tab === 'peers' ? this.filter : undefined,
      trace: tab === 'messages' && this.message === undefined ? this.scope : undefined,
      traceFilter: tab === 'messages' ? this.filter : undefined,
      crashes: tab === 'events',
      follow: this.ladder?.subject,
      session: this.ladder?.latestSessions,
    };
  }

  /** Undefined while no sessions are shown. */
  get sessionQuery(): string | undefined {
    return this.tab === 'sessions' ? this.sessionId : undefined;
  }

  absorb(snapshot: Snapshot): void {
    const { totals, peers, events, trace } = snapshot;
    const extend = (rates: number[] = [], rate: number): number[] => [...rates, rate].slice(-HISTORY);
    this.snapshot = snapshot;
    this.totalRates = extend(this.totalRates, totals.incoming + totals.outgoing);
    this.peerRates = new Map(
      peers.map(({ id, incoming, outgoing }) => [id, extend(this.peerRates.get(id), incoming + outgoing)]),
    );
    this.events = this.prepend(events, this.events);
    if (this.message === undefined) this.messages = withinBudget(this.prepend(trace, this.messages));
    this.ladder?.absorb(snapshot.ladder);
    if (this.actor === undefined && peers[0]) this.selectConnection(peers[0].id);
    this.followReturningPeer();
  }

  /** Selects an actor, and the connection that it belongs to if it has one. */
  selectActor(id: number): void {
    const watchdog = pathTo(this.snapshot.tree, id).find(({ kind }) => kind === 'watchdog')?.id;
    this.choose(id, watchdog ?? this.watchdog);
  }

  selectConnection(id: number): void {
    for (const ancestor of pathTo(this.snapshot.tree, id).slice(0, -1)) this.folded.delete(ancestor.id);
    this.choose(id, id);
  }

  restartTrace(scope: TraceScope): void {
    this.scope = scope;
    this.messages = [];
    this.message = undefined;
  }

  /** Starts a ladder, with the messages of its subject that the page already has. Blank text ends it. */
  follow(text: string): void {
    const subject = text.trim();
    const known = [...(this.ladder?.rows ?? []), ...this.messages.toReversed()];
    this.ladder = subject ? new Ladder(subject, known) : undefined;
  }

  /** Whether every word of the filter is somewhere in what `texts` gives. */
  passes(texts: () => unknown[]): boolean {
    const words = this.filter.toLowerCase().split(/\s+/).filter(Boolean);
    const text = words.length > 0 ? texts().join(' ').toLowerCase() : '';
    return words.every((word) => text.includes(word));
  }

  private followReturningPeer(): void {
    const { peers, connection } = this.snapshot;
    this.followed = peers.find(({ id }) => id === this.watchdog) ?? this.followed;
    const { followed } = this;
    if (connection || !followed?.host) return;
    const successor = peers.find(
      ({ id, service, host }) => id > followed.id && service === followed.service && host === followed.host,
    );
    if (!successor || peers.includes(followed)) return;
    if (this.actor === this.watchdog) this.actor = successor.id;
    this.watchdog = successor.id;
    this.lineage = [...this.lineage, successor.id].slice(-5);
  }

  private choose(actor: number, watchdog: number | undefined): void {
    const retraced = { all: false, mailbox: actor !== this.actor, connection: watchdog !== this.watchdog };
    if (retraced[this.scope]) this.restartTrace(this.scope);
    if (watchdog !== this.watchdog) {
      this.lineage = watchdog === undefined ? [] : [watchdog];
      this.followed = undefined;
    }
    this.actor = actor;
    this.watchdog = watchdog;
  }

  private prepend<T extends object>(fresh: T[], earlier: Numbered<T>[]): Numbered<T>[] {
    const numbered = fresh.map((entry) => ({ ...entry, serial: ++this.serial }));
    return [...numbered.reverse(), ...earlier].slice(0, MOST_ROWS);
  }
}
