import { Duplex } from 'node:stream';

const RECORD_HEADER = 5;

/** What a {@link RecordPipe} needs of its association. */
export interface PipeOutlet {
  /** Calls `done` once the kernel has them all. */
  send(records: Buffer[], done: () => void): void;
  /** The pipe has room for more of what arrives. */
  drained(): void;
}

/** One pair of SCTP streams as the byte stream that TLS wants. Each record is one SCTP message (RFC 3436). */
export class RecordPipe extends Duplex {
  /** The start of a record, since Node writes whatever its buffers hold. */
  private unfinished: Buffer = Buffer.alloc(0);

  constructor(private readonly outlet: PipeOutlet) {
    // Destroying the pipe destroys the TLS socket, with whatever that has yet to give.
    super({ autoDestroy: false });
  }

  override _read(): void {
    this.outlet.drained();
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    let rest = Buffer.concat([this.unfinished, ...chunks.map(({ chunk }) => chunk)]);
    const records: Buffer[] = [];
    while (rest.length >= RECORD_HEADER) {
      const length = RECORD_HEADER + rest.readUInt16BE(3);
      if (length > rest.length) break;
      records.push(rest.subarray(0, length));
      rest = rest.subarray(length);
    }
    this.unfinished = Buffer.from(rest);
    if (records.length > 0) this.outlet.send(records, done);
    else done();
  }
}
