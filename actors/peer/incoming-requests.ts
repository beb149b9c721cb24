import { Queue } from '../../supervision/index.js';
import type { Received } from '../model/messages.js';
import { Pause } from '../state/channel.js';
import type { Connection } from '../state/connection.js';
import { memoryOf, USUAL_GROWTH } from '../state/handling-memory.js';
import { ALLOWANCE } from '../state/queues.js';
import { Handler } from '../traffic/handler.js';
import { type Fault, OVERLOADED } from '../traffic/screening.js';
import { decodedSize, guardedSize } from './decoded-size.js';
import type { PeerParts } from './peer-parts.js';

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

/**
 * Bounds the requests that one connection has us working on. Those over the limit wait, and when the
 * waiting room is full too, reading pauses. It never pauses while we await an answer on the connection:
 * two busy nodes would deadlock, and a DWA would go unread. The excess then gets 3004 instead.
 */
export class IncomingRequests {
  /** Whether we await a DWA or a DPA. */
  awaitsBaseAnswer = false;
  private waiting: Queue<Received> | undefined = undefined;
  private waitingBytes = 0;
  private nextIsPosted = false;

  constructor(
    private readonly connection: Connection,
    private readonly owner: Pick<PeerParts, 'discard'>,
  ) {}

  offer(request: Received): void {
    const { connection } = this;
    if (!this.waiting && this.hasRoom()) return this.handle(request, undefined);
    const { settings, queues } = connection.transport;
    const { overload, limits } = settings;
    const bytes = request.message.length + OVERHEAD;
    const fits =
      this.waitingBytes <= limits.maxUnansweredBytes + SLACK && queues.mayHold(this.waitingBytes + bytes);
    const mayWait =
      overload === 'pause' || (connection.holdsRequests && connection.waitingRequests < limits.maxUnanswered);
    if (mayWait && fits) {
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
    this.handle(request, undefined);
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
    this.waiting = undefined;
    this.countWaiting(-this.connection.waitingRequests, -this.waitingBytes);
  }

  private countWaiting(requests: number, bytes: number): void {
    const { connection } = this;
    const { service, transport } = connection;
    this.waitingBytes += bytes;
    connection.waitingRequests += requests;
    transport.queues.waiting += bytes;
    if (requests > 0) service.work.requests += requests;
    else service.work.requestsEnded(-requests);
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

  private handle({ message, transportData }: Received, refusal: Fault | undefined): void {
    const { connection } = this;
    const { peerActor, transport } = connection;
    if (!peerActor.alive) return;
    const handler = new Handler(connection, message, transportData, refusal);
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
  }
}
