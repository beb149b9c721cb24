import { Queue } from '../../supervision/index.js';
import type { WorkInHand } from '../service/work-in-hand.js';
import { Handler } from '../traffic/handler.js';
import { type Fault, OVERLOADED } from '../traffic/screening.js';
import { Pause, type Received } from './channel.js';
import type { Connection } from './connection.js';
import { decodedSize, guardedSize } from './decoded-size.js';
import { ALLOWANCE } from './queues.js';

/** What a waiting request costs beyond its bytes. */
const OVERHEAD = 256;
/** Room for the requests that had been read before a pause took hold. */
const SLACK = 4 * 2 ** 20;
/** Ordinary requests decode to about this many times their bytes. Empty groups decode to far more. */
const USUAL_GROWTH = 4;
/** A decode error has text and small Buffers of its own, which `decodedSize` leaves out. */
const ERROR_GROWTH = 2;
/** The heap that a request's actors, timers and packet take, when it is relayed. */
const HANDLING_OVERHEAD = 2048;
/** Weighing takes time, so it starts only when this share of a limit is in use. */
const UNWEIGHED_SHARE = 1 / 64;
/** Past this multiple of `maxHandlingMemory`, a connection gets one small request at a time. */
const CEILING = 1.25;

const memoryOf = (requests: number, weight: number): number =>
  requests * HANDLING_OVERHEAD + weight * USUAL_GROWTH;

/**
 * Bounds the requests that one connection has us working on. Those over the limit wait, and when the
 * waiting room is full too, reading pauses. It never pauses while we await an answer on the connection:
 * two busy nodes would deadlock, and a DWA would go unread. The excess then gets 3004 instead.
 */
export class Inflow {
  unanswered = 0;
  private unansweredBytes = 0;
  private waiting: Queue<Received> | undefined = undefined;
  private waitingBytes = 0;
  private drainPosted = false;

  private readonly work: WorkInHand;

  constructor(private readonly connection: Connection) {
    this.work = connection.transport.service.work;
  }

  get waitingRequests(): number {
    return this.waiting?.size ?? 0;
  }

  /** The requests being handled, and those that wait their turn. */
  get outstanding(): number {
    return this.unanswered + this.waitingRequests;
  }

  offer(request: Received): void {
    const { overload, limits } = this.connection.transport.settings;
    if (!this.waiting && this.hasRoom()) return this.handle(request, undefined);
    const bytes = request.message.length + OVERHEAD;
    const fits =
      this.waitingBytes <= limits.maxUnansweredBytes + SLACK &&
      this.connection.transport.queues.seats(this.waitingBytes + bytes);
    const mayWait =
      overload === 'pause' || (this.connection.holdsRequests && this.waitingRequests < limits.maxUnanswered);
    if (!mayWait || !fits) this.turnAway(request, OVERLOADED);
    else {
      this.waiting ??= new Queue();
      this.waiting.push(request);
      this.work.requests++;
      this.countWaiting(bytes);
    }
    this.regulate();
  }

  /** A handler has ended. */
  done(weight: number): void {
    this.unanswered--;
    this.unansweredBytes -= weight;
    this.connection.transport.handlingMemory -= memoryOf(1, weight);
    this.work.requestsEnded(1);
    this.connection.progressed();
    this.wake();
  }

  /** There may be room again. */
  wake(): void {
    if (!this.waiting || this.drainPosted) return;
    this.drainPosted = true;
    this.connection.owner.self.send({ type: 'peer.drain' });
  }

  /** One request a turn, so that the transport can report what their answers add to its backlog. */
  drain(): void {
    this.drainPosted = false;
    const request = this.hasRoom() ? this.waiting?.shift() : undefined;
    if (!request) return this.regulate();
    this.countWaiting(-(request.message.length + OVERHEAD));
    if (this.waiting?.size === 0) this.waiting = undefined;
    this.handle(request, undefined);
    this.work.requestsEnded(1);
    this.regulate();
    this.wake();
  }

  regulate(): void {
    const { channel, transport, pendingRequests, awaitsBaseAnswer, abandonedRequests, congested } =
      this.connection;
    const { maxUnanswered, maxUnansweredBytes } = transport.settings.limits;
    const full =
      this.waiting !== undefined &&
      (this.waiting.size >= maxUnanswered ||
        this.waitingBytes >= maxUnansweredBytes ||
        transport.queues.crowded);
    // A peer that holds requests we gave up on may have paused too, and be waiting for us to read.
    const mayDeadlock = pendingRequests > 0 || awaitsBaseAnswer || (congested && abandonedRequests > 0);
    channel.pause(Pause.requests, full && !mayDeadlock);
  }

  close(): void {
    this.work.requestsEnded(this.waitingRequests);
    this.waiting = undefined;
    this.countWaiting(-this.waitingBytes);
  }

  private countWaiting(bytes: number): void {
    this.waitingBytes += bytes;
    this.connection.transport.queues.waiting += bytes;
  }

  private hasRoom(): boolean {
    const { maxUnanswered, maxUnansweredBytes } = this.connection.transport.settings.limits;
    return (
      this.unanswered < maxUnanswered &&
      this.unansweredBytes < maxUnansweredBytes &&
      !this.connection.holdsRequests &&
      !this.connection.congested &&
      this.hasMemory()
    );
  }

  /** Past the shared limit each connection still has a small share, so that floods cannot starve it. */
  private hasMemory(): boolean {
    const { handlingMemory, settings, watchdogs } = this.connection.transport;
    const { maxHandlingMemory } = settings.limits;
    if (handlingMemory < maxHandlingMemory) return true;
    if (handlingMemory >= maxHandlingMemory * CEILING) return this.unanswered === 0;
    return memoryOf(this.unanswered, this.unansweredBytes) * 4 * watchdogs.size < maxHandlingMemory;
  }

  /** Answers 3004. A peer that does not read would only make the refusals pile up, so it gets none. */
  turnAway(request: Received, refusal: Fault): void {
    const { connection } = this;
    const { peer, transport } = connection;
    if (refusal === OVERLOADED)
      transport.service.log.warn('A peer is over its limit of unanswered requests', {
        peer: peer.host,
        actor: peer.ref,
      });
    if (connection.congested) connection.owner.discard(request);
    else this.handle(request, refusal);
  }

  private handle({ message, transportData }: Received, refusal: Fault | undefined): void {
    const { self } = this.connection.owner;
    if (!self.alive) return;
    const handler = new Handler(this.connection, message, transportData, refusal);
    const { transport } = this.connection;
    const { maxUnansweredBytes, maxHandlingMemory } = transport.settings.limits;
    if (
      this.unansweredBytes + message.length > maxUnansweredBytes * UNWEIGHED_SHARE ||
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
    this.unanswered++;
    this.work.requests++;
    this.unansweredBytes += handler.weight;
    transport.handlingMemory += memoryOf(1, handler.weight);
    self.spawn(handler);
  }
}
