import type { Clock } from '../../supervision/index.js';
import type { Received } from '../model/messages.js';
import { FairQueue, type Queued } from './fair-queue.js';
import { HandlerLimit } from './handler-limit.js';
import { RecentCount } from './recent-count.js';

// These times are multiples of the target delay.
/** A backlog that is still growing after this long is no burst. */
const BURST = 2;
/** Nor is one that is still there after this long. */
const STANDING = 20;
/** No request waits longer, even in a burst. */
const LONGEST_WAIT = 10;
/** Shedding ends when nothing has been refused for this long. */
const RELIEF = 5;
const REVIEW = 0.1;
/** Handlers hold the thread for between these times, and then the sockets are read. */
const LEAST_SLICE = 0.05;
const MOST_SLICE = 0.25;

/** An async handler's work comes after its start, where the slice cannot see it, so those are counted too. */
const ASYNC_STARTS_PER_TURN = 64;
/** The milliseconds over which connections' demands are compared. */
const DEMAND_SPAN = 1000;
/** Ahead of every priority, whose ranks follow it. */
const QUIET = 0;

/** Told when the handler of one request ends. */
export interface HandlerWatcher {
  /** @param waited Whether the handler was async, or relayed. */
  ended(waited: boolean): void;
}

/** One connection, as the shedder sees it. None of its methods throws. */
export interface Applicant {
  /** From 0, which is served first. */
  rankOf(request: Received): number;
  /** Counts a request as waiting. Returns false if a limit on memory leaves no room for it. */
  hold(request: Received): boolean;
  release(request: Received): void;
  /** Gives nothing, and starts nothing, if the connection is at one of its own limits. */
  start(request: Received, watcher: HandlerWatcher): { readonly isAsync: boolean } | undefined;
  refuse(request: Received): void;
}

/** A connection's row in the shedder. */
export class Flow {
  readonly demand = new RecentCount(DEMAND_SPAN);
  /** Its waiting requests that did not count as quiet. */
  ranked = 0;
  refusedAt = Number.NEGATIVE_INFINITY;
  /** The last span of time in which it sent a request. */
  span = -1;

  constructor(readonly applicant: Applicant) {}
}

interface Waiting extends Queued<Flow> {
  readonly request: Received;
}

/**
 * The queue of `overload: 'shed'`, which a service's connections share. Time spent in a socket or inside a handler
 * can be neither measured nor taken back, so requests are made to wait here: handlers get the thread in short
 * slices, between which the sockets are emptied, and {@link HandlerLimit} keeps them from queueing among themselves.
 *
 * It is a table and not an actor, since a flood fills the scheduler with peers' mailboxes, and an actor would get one
 * turn for each round of those.
 */
export class Shedder {
  shed = 0;
  private overloaded = false;
  private shedAt = 0;
  private readonly queue = new FairQueue<Flow, Waiting>();
  private readonly handlers: HandlerLimit;
  /** Since when the queue has not been empty, and its greatest size while that could have been a burst. */
  private backlog = { since: 0, peak: 0 };
  private reviewedAt = 0;
  private cancelReview: (() => void) | undefined;

  // This turn of the event loop.
  private turnIsPosted = false;
  private turnBegan = 0;
  private slice: number;
  private spent = 0;
  private starts = 0;
  private asyncStarts = 0;

  private readonly offered = new RecentCount(DEMAND_SPAN);
  private readonly served = new RecentCount(DEMAND_SPAN);
  /** About as many as can be served within the target. */
  private readonly servedInTarget: RecentCount;
  /** How many connections sent requests in this span of time, and in the one before. */
  private senders = { span: 0, now: 0, before: 0 };

  constructor(
    private readonly clock: Clock,
    private readonly target: number,
  ) {
    this.handlers = new HandlerLimit(target);
    this.servedInTarget = new RecentCount(target);
    this.slice = LEAST_SLICE * target;
  }

  get shedding(): boolean {
    return this.overloaded && this.clock.now() - this.shedAt < RELIEF * this.target;
  }

  get waitingTime(): number {
    return Math.max(0, this.clock.now() - this.queue.oldest());
  }

  offer(flow: Flow, request: Received): void {
    const { queue } = this;
    const { applicant } = flow;
    const now = this.clock.now();
    const quiet = this.noteDemand(flow, now);
    if (queue.size === 0) {
      this.backlog.since = now;
      this.backlog.peak = 0;
      if (now - this.shedAt >= RELIEF * this.target) this.overloaded = false;
      this.postTurn(now);
      if (this.mayStart(now)) return this.start(flow, request, now);
    }
    const rank = quiet ? QUIET : QUIET + 1 + applicant.rankOf(request);
    const hopeless =
      this.overloaded &&
      !quiet &&
      queue.size > 0.75 * this.servedInTarget.at(now) &&
      queue.wouldBeLast(flow, rank);
    if (hopeless || !applicant.hold(request)) return this.refuse(flow, request, now);
    if (!quiet) flow.ranked++;
    queue.push({ owner: flow, rank, since: now, request });
    if (now - this.backlog.since <= BURST * this.target)
      this.backlog.peak = Math.max(this.backlog.peak, queue.size);
    this.postTurn(now);
  }

  /** The connection has ended. */
  leave(flow: Flow): void {
    this.queue.removeAllOf(flow);
    this.timeReview();
  }

  /** Returns whether the connection asks for so little that it goes first, whatever the others' priorities. */
  private noteDemand(flow: Flow, now: number): boolean {
    const span = Math.floor(now / DEMAND_SPAN);
    if (span !== this.senders.span)
      this.senders = { span, now: 0, before: span === this.senders.span + 1 ? this.senders.now : 0 };
    const { senders } = this;
    if (flow.span !== span) senders.now++;
    flow.span = span;
    // Together the quiet ones take at most half of what is served, or else a small part of a great flood.
    const allowed = Math.max(this.served.at(now) / 2, this.offered.at(now) / 20);
    const quiet = flow.ranked === 0 && flow.demand.at(now) * Math.max(senders.now, senders.before) < allowed;
    flow.demand.add(now);
    this.offered.add(now);
    return quiet;
  }

  private mayStart(now: number): boolean {
    return this.spent < this.slice && this.asyncStarts < ASYNC_STARTS_PER_TURN && this.handlers.hasRoom(now);
  }

  private start(flow: Flow, request: Received, now: number): void {
    const { clock, handlers } = this;
    const ended = (waited: boolean): void => {
      const endedAt = clock.now();
      // A promise that needed no turn of the event loop waited for nothing but the handlers started with it.
      handlers.ended(now, endedAt, waited && (endedAt - now >= 1 || this.turnBegan > now));
      if (this.queue.size > 0) this.postTurn(endedAt);
    };
    handlers.started(now);
    const handler = flow.applicant.start(request, { ended });
    if (!handler) {
      handlers.ended(now, now, false);
      return this.refuse(flow, request, now);
    }
    this.served.add(now);
    this.servedInTarget.add(now);
    this.starts++;
    if (handler.isAsync) this.asyncStarts++;
    this.spent += clock.now() - now;
  }

  private refuse(flow: Flow, request: Received, now: number): void {
    this.shed++;
    this.shedAt = flow.refusedAt = now;
    flow.applicant.refuse(request);
  }

  private postTurn(now: number): void {
    if (this.turnIsPosted) return;
    this.turnIsPosted = true;
    this.turnBegan = now;
    this.clock.defer(this.turn);
  }

  private readonly turn = (): void => {
    const { clock, queue, target } = this;
    let now = clock.now();
    // The longer that reading and refusing took, the longer the handlers get, or a flood would crowd them out.
    const elsewhere = now - this.turnBegan - this.spent;
    this.slice = Math.min(MOST_SLICE * target, Math.max(LEAST_SLICE * target, 3 * elsewhere));
    this.spent = this.starts = this.asyncStarts = 0;
    this.turnBegan = now;
    if (now - this.reviewedAt >= REVIEW * target) this.review(now);
    for (; this.mayStart(now); now = clock.now()) {
      const next = queue.shift();
      if (!next) break;
      if (this.isLate(next, now)) this.refuse(next.owner, next.request, now);
      else this.start(next.owner, next.request, now);
      this.release(next);
    }
    if (this.starts > 0) clock.defer(this.turn);
    else this.turnIsPosted = false;
    this.timeReview();
  };

  /** While no handler ends and no request comes, only a timer can refuse those that wait. */
  private timeReview(): void {
    if (this.queue.size > 0) {
      this.cancelReview ??= this.clock.setTimer(this.reviewIsDue, REVIEW * this.target);
    } else {
      this.cancelReview?.();
      this.cancelReview = undefined;
    }
  }

  private readonly reviewIsDue = (): void => {
    this.cancelReview = undefined;
    this.postTurn(this.clock.now());
  };

  private review(now: number): void {
    const { queue, target, backlog } = this;
    this.reviewedAt = now;
    if (queue.size === 0) return;
    const age = now - backlog.since;
    const isBurst = age <= BURST * target || (queue.size <= 1.05 * backlog.peak && age <= STANDING * target);
    if (!this.overloaded && !isBurst && now - queue.oldest() > target) {
      this.overloaded = true;
      this.shedAt = now;
    }
    for (const late of queue.removeWhile((each) => this.isLate(each, now))) {
      this.refuse(late.owner, late.request, now);
      this.release(late);
    }
  }

  private isLate({ owner, since, rank }: Waiting, now: number): boolean {
    // Among very many connections one round of turns outlasts the target, which is no fault of one that awaits each answer.
    const floods = rank !== QUIET && (owner.ranked > 1 || now - owner.refusedAt < DEMAND_SPAN);
    return now - since > this.target * (this.overloaded && floods ? 1 : LONGEST_WAIT);
  }

  /** After its handler has started or its refusal is sent, so that a drain never finds the request in no count. */
  private release({ owner, rank, request }: Waiting): void {
    if (rank !== QUIET) owner.ranked--;
    owner.applicant.release(request);
  }
}
