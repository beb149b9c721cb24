/** Sorts TCP segments (RFC 9293) into connections. */
import { Connection, Flow, type Path, pathOf, reversed } from './flow.js';
import { type Holder, HoldingTable } from './holding-table.js';
import type { Datagram } from './ip.js';
import type { Report, Stamp } from './report.js';
import { spanFrom } from './span.js';
import { TcpStream } from './tcp-stream.js';

const SHORTEST_HEADER = 20;
const Flag = { fin: 0x01, syn: 0x02, rst: 0x04, ack: 0x10 } as const;

class TcpConnection implements Holder {
  readonly flows: readonly [Flow, Flow];
  /** Each begins with its SYN, or else with its first data. */
  readonly streams: [TcpStream | undefined, TcpStream | undefined] = [undefined, undefined];
  /** It stays in the table all the same, to know a retransmission. */
  isClosing = false;

  /** @param key The path of direction 0. */
  constructor(
    readonly key: Path,
    report: Report,
    public stamp: Stamp,
  ) {
    const connection = new Connection('tcp', report, key);
    this.flows = [new Flow(connection, 0, key), new Flow(connection, 1, reversed(key))];
  }

  get bytes(): number {
    return (this.streams[0]?.bytes ?? 0) + (this.streams[1]?.bytes ?? 0);
  }

  release(forced: boolean): void {
    const [flow] = this.flows;
    if (forced) flow.problem('limit', 'reassembly has no more room, and stops waiting for data', this.stamp);
    for (const stream of this.streams) stream?.flush();
    flow.connection.tally();
  }
}

export class TcpReader {
  readonly #table = new HoldingTable<TcpConnection>();

  constructor(private readonly report: Report) {}

  read(datagram: Datagram, stamp: Stamp): void {
    const { data } = datagram;
    const headerBytes = ((data[12] ?? 0) >> 4) * 4;
    if (data.length < SHORTEST_HEADER || headerBytes < SHORTEST_HEADER || headerBytes > datagram.length)
      return this.report.unreadable(datagram, stamp);
    const flags = data[13] ?? 0;
    const isSyn = (flags & Flag.syn) !== 0;
    // A SYN takes one sequence number, before any data that it has.
    const sequence = (data.readUInt32BE(4) + Number(isSyn)) >>> 0;
    const payload = spanFrom(datagram, headerBytes);
    const path = pathOf(datagram.addresses, data);
    // A keep-alive has a byte of no meaning, and a reset may have words of explanation.
    const hasData = !(flags & Flag.rst) && (payload.length > 1 || payload.data[0] === 1);
    const opens = isSyn || hasData;

    let connection = this.#table.get(path) ?? this.#table.get(reversed(path));
    if (connection && opens && this.#isOver(connection, path, sequence, isSyn, stamp)) {
      this.#table.close(connection);
      connection = undefined;
    }
    if (!connection && !opens) return;
    connection ??= this.#table.add(new TcpConnection(path, this.report, stamp));
    connection.stamp = stamp;
    if (flags & (Flag.fin | Flag.rst)) connection.isClosing = true;

    const { streams, flows } = connection;
    const direction = connection.key === path ? 0 : 1;
    // The acknowledgement comes first: it may free the request that this segment answers.
    if (flags & Flag.ack) streams[1 - direction]?.acknowledge(data.readUInt32BE(8));
    if (opens) streams[direction] ??= new TcpStream(flows[direction], sequence, isSyn, stamp);
    const stream = streams[direction];
    if (!(flags & Flag.rst) && stream?.isNear(sequence)) stream.segment(sequence, payload, stamp);
    this.#table.weigh(connection);
  }

  end(): void {
    this.#table.end();
  }

  /** Whether a segment belongs to a later connection that has the same addresses and ports. */
  #isOver(connection: TcpConnection, path: Path, sequence: number, isSyn: boolean, stamp: Stamp): boolean {
    const direction = connection.key === path ? 0 : 1;
    const stream = connection.streams[direction];
    if (isSyn) return connection.isClosing || (stream !== undefined && stream.first !== sequence);
    if (!stream || stream.isNear(sequence)) return false;
    const text = 'the sequence numbers jump, so the capture lacks much data or the start of a new connection';
    connection.flows[direction].problem('gap', text, stamp);
    return true;
  }
}
