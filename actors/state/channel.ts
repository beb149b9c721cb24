import type { Actor } from '../../supervision/index.js';
import type { ChannelMessage, Connected, PeerMessage } from '../model/messages.js';
import type { Backlog, Queues } from './queues.js';

/** The reasons to stop reading, as bits. Reading resumes when none is left. */
export const Pause = { mailbox: 1, stash: 2, requests: 4 } as const;

/** A burst of sends is tracked to the channel's actor in steps of this many bytes, rather than message by message. */
const BURST_STEP = 65_536;

/** One transport connection (RFC 6733 1.2), as the stack sees it: a way to the actor that moves its bytes. */
export class Channel implements Backlog {
  // Written by its peer actor.
  actor: Actor<ChannelMessage> | undefined = undefined;
  /** Undefined until the connection is established. */
  connected: Connected | undefined = undefined;
  wantsAcks = false;
  bytesReceived = 0;
  messagesReceived = 0;
  private pausedFor = 0;

  // Written by `Queues`.
  unsentBytes = 0;
  postedBytes = 0;

  // Tallies, to which whoever sends adds.
  bytesSent = 0;
  messagesSent = 0;
  private trackedBytes = 0;

  constructor(
    readonly name: string,
    readonly peerActor: Actor<PeerMessage>,
    private readonly queues: Queues,
  ) {}

  get pausedForRequests(): boolean {
    return (this.pausedFor & Pause.requests) !== 0;
  }

  send(message: Buffer, transportData?: unknown): void {
    this.messagesSent++;
    this.bytesSent += message.length;
    this.actor?.send({ type: 'diameter.send', message, transportData });
    if (this.bytesSent - this.trackedBytes >= BURST_STEP) this.trackBurst();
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
  private trackBurst(): void {
    const { actor, peerActor } = this;
    const bytes = this.bytesSent - this.trackedBytes;
    this.trackedBytes = this.bytesSent;
    if (!actor?.alive) return;
    this.queues.setPosted(this, this.postedBytes + bytes);
    actor.post(() => peerActor.send({ type: 'peer.taken', from: actor, bytes }));
  }
}
