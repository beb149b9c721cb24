import { Queue } from '../../supervision/index.js';
import type { Received } from '../model/messages.js';
import { DEFAULT_TARGET_DELAY } from '../model/settings.js';
import { ALL_TRAFFIC } from '../model/traffic.js';
import { Pause } from '../state/channel.js';
import type { Connection } from '../state/connection.js';
import { memoryOf, USUAL_GROWTH } from '../state/handling-memory.js';
import { ALLOWANCE } from '../state/queues.js';
import { type Applicant, Flow, type HandlerWatcher, type Shedder } from '../state/shedder.js';
import type { WaitWatch } from '../state/wait-watch.js';
import { Handler } from '../traffic/handler.js';
import { type Fault, OVER_PEER_LIMIT, OVERLOADED, SHED } from '../traffic/screening.js';
import { BusyAnswers } from './busy-answer.js';
import { decodedSize, guardedSize } from './decoded-size.js';
import type { PeerParts } from './peer-parts.js';
import { Priorities } from './priorities.js';

/** What a waiting request costs beyond its bytes. */
const OVERHEAD = 256;
/** Room for the requests that had been read before a pause took hold. */
const SLACK = 4 * 2 ** 20;
/** A decode error has text and small Buffers of its own, which `decodedSize` leaves out. */
const ERROR_GROWTH = 2;
/** Weighing takes time, so it starts only when this share of a limit is in use. */
const UNWEIGHED_SHARE = 1 / 64;
/** Past this multiple of `maxHandlingMemory`, a connection gets one small request at a time. */
const CEILING = 1.25;
/** With fewer requests waiting, a long wait is one slow handler's doing, and is not warned of. */
const BACKLOG = 64;
const WARN_EVERY = 60_000;

/**
 * Bounds the requests that one connection has us working on. Those over the limit wait, and when the
 * waiting room is full too, reading pauses. It never pauses while we await an answer on the connection:
 * two busy nodes would deadlock, and a DWA would go unread. The excess then gets 3004 instead.
 * With `overload: 'shed'` they wait in the service's {@link Shedder}, and here only until REOPEN ends.
 */
export class IncomingRequests {
  /** Whether we await a DWA or a DPA. */
  awaitsBaseAnswer = false;
  private waiting: Queue<Received> | undefined = undefined;
  private waitingBytes = 0;
  private nextIsPosted = false;
  /** One of the waiting requests, whose wait is being timed. */
  private timed: { request: Received; since: number } | undefined = undefined;
  private nextWarning = 0;
  private busyAnswers: BusyAnswers | undefined = undefined;
  private readonly shedding: { shedder: Shedder; flow: Flow } | undefined;
  private readonly waits: WaitWatch;

  constructor(
    private readonly connection: Connection,
    private readonly owner: Pick<PeerParts, 'discard'>,
  ) {
    const { overload } = connection.service;
    const { settings } = connection.transport;
    const { targetDelay = DEFAULT_TARGET_DELAY } = settings.shedding;
    this.waits = overload.waits;
    this.shedding =
      settings.overload === 'shed'
        ? { shedder: overload.shedderFor(targetDelay), flow: new Flow(this.asApplicant()) }
        : undefined;
  }

  offer(request: Received): void {
    const { connection, shedding } = this;
    if (shedding && !connection.holdsRequests && !this.waiting)
      return shedding.shedder.offer(shedding.flow, request);
    if (!this.waiting && this.hasRoom()) return void this.handle(request, undefined, this.waits.sample());
    const { overload, limits } = connection.transport.settings;
    const bytes = request.message.length + OVERHEAD;
    const mayWait =
      overload === 'pause' ||
      ((connection.holdsRequests || shedding) && connection.waitingRequests < limits.maxUnanswered);
    if (mayWait && this.fits(bytes)) {
      if (!shedding && !connection.holdsRequests && connection.waitingRequests >= BACKLOG)
        this.timed ??= { request, since: connection.heardAt };
      this.waiting ??= new Queue();
      this.waiting.push(request);
      this.countWaiting(1, bytes);
    } else {
      const { peer, service } = connection;
      service.log.warn('A peer is over its limit of unanswered requests', {
        peer: peer.host,
        actor: peer.ref,
      });
      this.turnAway(request, OVERLOADED);
    }
    this.regulate();
  }

  /** Answers 3004. A peer that does not read would only make the refusals pile up, so it gets none. */
  turnAway(request: Received, refusal: Fault): void {
    if (this.connection.congested) this.owner.discard(request);
    else this.handle(request, refusal);
  }

  refuseOverLimit(request: Received): void {
    this.connection.service.overload.limited++;
    this.refuseCheaply(request, OVER_PEER_LIMIT);
  }

  /** There may be room again. */
  wake(): void {
    if (!this.waiting || this.nextIsPosted) return;
    this.nextIsPosted = true;
    this.connection.peerActor.send({ type: 'peer.handleNext' });
  }

  /** One request a turn, so that the channel can report what their answers add to its backlog. */
  handleNext(): void {
    this.nextIsPosted = false;
    const request = this.hasRoom() ? this.waiting?.shift() : undefined;
    if (!request) return this.regulate();
    if (this.waiting?.size === 0) this.waiting = undefined;
    // The handler starts first, so that a drain never finds the request in neither count.
    if (this.shedding) this.shedding.shedder.offer(this.shedding.flow, request);
    else this.handle(request, undefined);
    if (request === this.timed?.request) {
      this.waits.waited(this.connection.service.system.now - this.timed.since, 'for a handler to end');
      this.timed = undefined;
    }
    if (!this.connection.alive) return;
    this.countWaiting(-1, -(request.message.length + OVERHEAD));
    this.regulate();
    this.wake();
  }

  /** Pauses or resumes reading. */
  regulate(): void {
    const { channel, transport, pending, congested } = this.connection;
    const { maxUnanswered, maxUnansweredBytes } = transport.settings.limits;
    const full =
      this.waiting !== undefined &&
      (this.waiting.size >= maxUnanswered ||
        this.waitingBytes >= maxUnansweredBytes ||
        transport.queues.crowded);
    // A peer that holds requests we gave up on may have paused too, and be waiting for us to read.
    const mayDeadlock = pending.size > 0 || this.awaitsBaseAnswer || (congested && pending.abandoned > 0);
    channel.pause(Pause.requests, full && !mayDeadlock);
  }

  close(): void {
    this.waiting = this.timed = undefined;
    this.shedding?.shedder.leave(this.shedding.flow);
    // Not `-count`: V8 would box every counter that -0 is added to, which slowed a relay by a tenth.
    this.countWaiting(0 - this.connection.waitingRequests, 0 - this.waitingBytes);
  }

  /** The shedder calls these outside the peer actor's turn too, so an exception is handed to that actor. */
  private asApplicant(): Applicant {
    const { connection } = this;
    const { peerActor } = connection;
    const priorities = new Priorities(connection);
    return {
      rankOf: (request) => priorities.rankOf(request),
      hold: ({ message }) => {
        const fits = this.fits(message.length + OVERHEAD);
        if (fits) this.countWaiting(1, message.length + OVERHEAD);
        return fits;
      },
      release: ({ message }) => {
        if (!connection.alive) return;
        this.countWaiting(-1, -(message.length + OVERHEAD));
        if (connection.traffic !== ALL_TRAFFIC) peerActor.send({ type: 'peer.review' });
      },
      start: (request, watcher) => {
        if (!connection.alive || !this.hasRoom()) return undefined;
        try {
          return this.handle(request, undefined, watcher);
        } catch (error) {
          peerActor.crash(error);
          return undefined;
        }
      },
      refuse: (request) => {
        try {
          if (connection.alive) this.refuseCheaply(request, SHED);
        } catch (error) {
          peerActor.crash(error);
        }
      },
    };
  }

  private refuseCheaply(request: Received, refusal: Fault): void {
    const { connection } = this;
    const { service, peer } = connection;
    if (service.system.now >= this.nextWarning) {
      this.nextWarning = service.system.now + WARN_EVERY;
      service.log.warn('Requests are being refused with 3004', {
        peer: peer.host,
        actor: peer.ref,
        why: refusal.why,
      });
    }
    this.busyAnswers ??= new BusyAnswers(connection);
    if (connection.congested || !this.busyAnswers.send(request, refusal === SHED ? 'own' : 'policy'))
      this.turnAway(request, refusal);
  }

  private fits(bytes: number): boolean {
    const { settings, queues } = this.connection.transport;
    return (
      this.waitingBytes <= settings.limits.maxUnansweredBytes + SLACK &&
      queues.mayHold(this.waitingBytes + bytes)
    );
  }

  private countWaiting(requests: number, bytes: number): void {
    const { connection } = this;
    const { service, transport } = connection;
    this.waitingBytes += bytes;
    connection.waitingRequests += requests;
    transport.queues.waiting += bytes;
    if (requests > 0) service.work.requests += requests;
    else service.work.requestsEnded(0 - requests);
  }

  private hasRoom(): boolean {
    const { connection } = this;
    const { maxUnanswered, maxUnansweredBytes } = connection.transport.settings.limits;
    return (
      connection.handlers < maxUnanswered &&
      connection.handlingWeight < maxUnansweredBytes &&
      !connection.holdsRequests &&
      !connection.congested &&
      this.hasMemory()
    );
  }

  /** Past the shared limit each connection still has a small share, so that floods cannot starve it. */
  private hasMemory(): boolean {
    const { transport, handlers, handlingWeight } = this.connection;
    const { handlingMemory, settings, watchdogs } = transport;
    const { maxHandlingMemory } = settings.limits;
    if (handlingMemory < maxHandlingMemory) return true;
    if (handlingMemory >= maxHandlingMemory * CEILING) return handlers === 0;
    return memoryOf(handlers, handlingWeight) * 4 * watchdogs.size < maxHandlingMemory;
  }

  private handle(
    { message, transportData }: Received,
    refusal: Fault | undefined,
    watcher?: HandlerWatcher,
  ): Handler | undefined {
    const { connection } = this;
    const { peerActor, transport } = connection;
    if (!peerActor.alive) return undefined;
    const handler = new Handler(connection, message, transportData, refusal);
    handler.watcher = watcher;
    const { maxUnansweredBytes, maxHandlingMemory } = transport.settings.limits;
    if (
      connection.handlingWeight + message.length > maxUnansweredBytes * UNWEIGHED_SHARE ||
      transport.handlingMemory > maxHandlingMemory * UNWEIGHED_SHARE
    ) {
      const { msg, errors } = handler.request;
      const size =
        (transport.hasCustomCodecs ? guardedSize(msg) : decodedSize(msg)) +
        (errors.length > 0 ? ERROR_GROWTH * decodedSize(errors) : 0);
      handler.weight = Math.max(message.length, Math.ceil(size / USUAL_GROWTH));
      if (
        transport.handlingMemory >= maxHandlingMemory * CEILING &&
        handler.weight > ALLOWANCE / USUAL_GROWTH
      )
        handler.refusal ??= OVERLOADED;
    }
    peerActor.spawn(handler);
    return handler;
  }
}
