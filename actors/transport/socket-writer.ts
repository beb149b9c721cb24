import type { Duplex } from 'node:stream';
import { Queue } from '../../supervision/index.js';
import type { TransportContext } from '../model/transport.js';
import type { SentListener } from './message-callback.js';

export type WriterMessage = { type: 'tcp.flush' } | { type: 'tcp.written' };

const FLUSH: WriterMessage = { type: 'tcp.flush' };
const WRITTEN: WriterMessage = { type: 'tcp.written' };
/** A longer batch saves nothing, and would hide its bytes from the backlog. */
const LONGEST_BATCH = 2 ** 20;

type Sent = Parameters<SentListener>;

/** Writes messages to a socket in batches, and reports the backlog. */
export class SocketWriter {
  private socket: Duplex | undefined = undefined;
  private batch: Buffer[] = [];
  private batchBytes = 0;
  private reported = 0;
  /** Only for `onSent`: the messages of the batch, and of each unfinished write. */
  private readonly batched: Sent[] = [];
  private readonly writing = new Queue<Sent[]>();

  constructor(
    private readonly self: TransportContext<WriterMessage>,
    private readonly onSent: SentListener | undefined,
  ) {}

  attach(socket: Duplex): void {
    this.socket = socket;
    this.flush();
  }

  /** Writes what waits, and then nothing more until `attach`. */
  detach(): void {
    this.flush();
    this.socket = undefined;
  }

  write(message: Buffer, transportData: unknown): void {
    // The flush queues behind whatever else is waiting to be sent, so one write carries it all.
    if (this.batch.push(message) === 1) this.self.send(FLUSH);
    if (this.onSent) this.batched.push([message, transportData]);
    this.batchBytes += message.length;
    if (this.batchBytes >= LONGEST_BATCH) this.flush();
  }

  flush(): void {
    const { socket, batch, batchBytes } = this;
    const first = batch[0];
    if (!socket || !first) return;
    this.batch = [];
    this.batchBytes = 0;
    if (this.onSent) this.writing.push(this.batched.splice(0));
    // Once the peer has closed, what it sent last must still be read, so this is no time for an error.
    if (socket.writable)
      socket.write(batch.length === 1 ? first : Buffer.concat(batch, batchBytes), this.onWritten);
    this.report();
  }

  report(): void {
    const bytes = this.socket?.writableLength ?? 0;
    if (bytes === this.reported) return;
    this.reported = bytes;
    this.self.parent.send({ type: 'diameter.backlog', bytes });
  }

  /** Not the `drain` event, which comes only after a backlog above the socket's high-water mark. */
  private readonly onWritten = (error?: Error | null): void => {
    if (error) return;
    if (this.reported > 0) this.self.send(WRITTEN);
    if (this.onSent) for (const sent of this.writing.shift() ?? []) this.onSent(...sent);
  };
}
