import { Queue } from '../../../supervision/index.js';
import type { TransportContext } from '../../model/transport.js';
import { isInteger, isRecord } from '../../util/checks.js';
import type { SentListener } from '../message-callback.js';
import { type Outgoing, sendMessage } from './messages.js';
import type { SctpOptions } from './options.js';
import type { SctpSocket } from './socket.js';

/** RFC 6733 11.5. */
const DIAMETER_PPID = 46;

/** The stream that a message's `{ outstream }` asks for, if it does. */
export function chosenStream(transportData: unknown, streams: number): number | undefined {
  const chosen = isRecord(transportData) ? transportData.outstream : undefined;
  return isInteger(chosen, 0, Number.MAX_SAFE_INTEGER) ? Number(chosen) % streams : undefined;
}

/** Chooses each message's stream, and holds what the kernel has no room for. */
export class Sender {
  private readonly queue = new Queue<Outgoing>();
  private readonly unordered: boolean;
  private bytes = 0;
  private reported = 0;
  private nextStream = 0;

  constructor(
    private readonly self: Pick<TransportContext, 'parent' | 'warn'>,
    private readonly socket: SctpSocket,
    private readonly streams: number,
    private readonly options: SctpOptions,
    private readonly onSent: SentListener | undefined,
  ) {
    const { unordered = false } = options;
    this.unordered = typeof unordered === 'number' ? unordered <= streams : unordered;
  }

  get isIdle(): boolean {
    return this.queue.size === 0;
  }

  /** @param mayOvertake False while the peer may yet be waiting for our CER or CEA (RFC 6733 2.1.1). */
  send(message: Buffer, transportData: unknown, mayOvertake: boolean): void {
    const stream = mayOvertake ? this.streamFor(transportData) : 0;
    this.queue.push({ message, transportData, stream, unordered: mayOvertake && this.unordered });
    this.bytes += message.length;
    if (this.queue.size === 1) this.flush();
    else this.report();
  }

  flush(): void {
    for (let next = this.queue.peek(); next && this.offer(next); next = this.queue.peek()) {
      this.queue.shift();
      this.bytes -= next.message.length;
      this.onSent?.(next.message, next.transportData);
    }
    this.report();
  }

  /** Returns false if the message must wait for room. */
  private offer(outgoing: Outgoing): boolean {
    const { socket } = this;
    const { ppid = DIAMETER_PPID, sendBufferSize } = this.options;
    const { length } = outgoing.message;
    let result = length === 0 ? 'sent' : sendMessage(socket.fd, outgoing, ppid);
    if (result === 'tooLong' && sendBufferSize === undefined) {
      socket.growSendBuffer(length);
      result = sendMessage(socket.fd, outgoing, ppid);
    }
    // Closing the connection instead would pass the same request on to close the next.
    if (result === 'tooLong') {
      const limit = sendBufferSize === undefined ? 'net.core.wmem_max' : 'sendBufferSize';
      this.self.warn(
        `A message of ${length} bytes does not fit the SCTP send buffer, and was dropped: raise ${limit}`,
      );
    }
    return result !== 'full';
  }

  private streamFor(transportData: unknown): number {
    const chosen = chosenStream(transportData, this.streams);
    if (chosen !== undefined) return chosen;
    this.nextStream = (this.nextStream + 1) % this.streams;
    return this.nextStream;
  }

  private report(): void {
    if (this.bytes === this.reported) return;
    this.reported = this.bytes;
    this.self.parent.send({ type: 'diameter.backlog', bytes: this.bytes });
  }
}
