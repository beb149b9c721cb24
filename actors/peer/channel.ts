import type { Actor, Message } from '../../supervision/index.js';
import type { TransportEvent, TransportStart } from '../transport/protocol.js';
import type { TransportMessage } from '../transport/transport-actor.js';
import type { PeerActor } from './peer.js';

/** A connection that a listener has accepted, ready to be started as an actor. */
export interface Accepted {
  readonly name: string;
  readonly start: TransportStart<Message>;
}

export type Connected = Extract<TransportEvent, { type: 'diameter.connected' }>;
export type Received = Extract<TransportEvent, { type: 'diameter.recv' }>;

/** The reasons to stop reading, as bits. Reading resumes when none is left. */
export const Pause = { mailbox: 1, stash: 2, requests: 4 } as const;

/** What is sent is followed to the transport actor in lots of this many bytes, rather than one by one. */
const LOT = 65_536;

/** A peer actor's end of its conversation with one transport actor. */
export class Channel {
  actor: Actor<TransportMessage> | undefined;
  /** Undefined until the connection is established. */
  connected: Connected | undefined;
  /** These two are kept by the transport's `Queues`. */
  unsentBytes = 0;
  postedBytes = 0;
  wantsAcks = false;
  bytesSent = 0;
  bytesReceived = 0;
  messagesSent = 0;
  messagesReceived = 0;
  private pausedFor = 0;
  private lotStart = 0;

  constructor(
    readonly name: string,
    readonly owner: PeerActor,
  ) {}

  send(message: Buffer, transportData?: unknown): void {
    this.messagesSent++;
    this.bytesSent += message.length;
    this.actor?.send({ type: 'diameter.send', message, transportData });
    if (this.bytesSent - this.lotStart >= LOT) this.followLot();
  }

  /** Says that a request will get no answer, if the transport asked to know. */
  acknowledge(transportData: unknown): void {
    if (this.wantsAcks) this.actor?.send({ type: 'diameter.send', message: false, transportData });
  }

  pause(reason: number, paused: boolean): void {
    const before = this.pausedFor;
    this.pausedFor = paused ? before | reason : before & ~reason;
    if ((before === 0) === (this.pausedFor === 0)) return;
    this.actor?.send({ type: paused ? 'diameter.pause' : 'diameter.resume' });
  }

  /** A transport reports only what it has taken, and a burst is all in its mailbox before it takes any. */
  private followLot(): void {
    const { actor, owner } = this;
    const bytes = this.bytesSent - this.lotStart;
    this.lotStart = this.bytesSent;
    if (!actor?.alive) return;
    owner.transport.queues.setPosted(this, this.postedBytes + bytes);
    actor.post(() => owner.self.send({ type: 'peer.taken', channel: this, bytes }));
  }
}
