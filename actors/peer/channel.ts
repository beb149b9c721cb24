import type { Actor, Message } from '../../supervision/index.js';
import type { TransportEvent, TransportStart } from '../transport/protocol.js';
import type { TransportMessage } from '../transport/transport-actor.js';

/** A connection that a listener has accepted, ready to be started as an actor. */
export interface Accepted {
  readonly name: string;
  readonly start: TransportStart<Message>;
}

export type Connected = Extract<TransportEvent, { type: 'diameter.connected' }>;
export type Received = Extract<TransportEvent, { type: 'diameter.recv' }>;

/** The reasons to stop reading, as bits. Reading resumes when none is left. */
export const Pause = { mailbox: 1, stash: 2, requests: 4 } as const;

/** A peer actor's end of its conversation with one transport actor. */
export class Channel {
  actor: Actor<TransportMessage> | undefined;
  /** Undefined until the connection is established. */
  connected: Connected | undefined;
  unsentBytes = 0;
  wantsAcks = false;
  bytesSent = 0;
  bytesReceived = 0;
  messagesSent = 0;
  messagesReceived = 0;
  private pausedFor = 0;

  constructor(readonly name: string) {}

  send(message: Buffer, transportData?: unknown): void {
    this.messagesSent++;
    this.bytesSent += message.length;
    this.actor?.send({ type: 'diameter.send', message, transportData });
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
}
