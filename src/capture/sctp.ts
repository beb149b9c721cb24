/**
 * Sorts SCTP packets (RFC 9260) into associations. A direction is known by its ports and verification tag,
 * which stay the same on all of the association's addresses.
 */
import { isRequest } from '../../actors/model/wire.js';
import { HEADER_BYTES, padded } from '../../dictionaries/codec/wire.js';
import { Connection, Flow, type Path, pathOf, reversed } from './flow.js';
import { type Holder, HoldingTable } from './holding-table.js';
import type { Datagram } from './ip.js';
import { counted, type Report, type Stamp } from './report.js';
import { type DataChunk, SctpStream } from './sctp-stream.js';
import { type Span, spanFrom } from './span.js';

const COMMON_HEADER_BYTES = 12;
const CHUNK_HEADER_BYTES = 4;
const DATA_HEADER_BYTES = 16;
const INTERLEAVED_HEADER_BYTES = 20;
const Chunk = { data: 0, init: 1, initAck: 2, sack: 3, interleavedData: 64 } as const;
const DataFlag = { ends: 1, begins: 2, unordered: 4 } as const;
/** The bytes that are read of each kind of chunk. The other kinds are passed over. */
const NEEDED = new Map<number, number>([
  [Chunk.data, DATA_HEADER_BYTES],
  [Chunk.init, 20],
  [Chunk.initAck, 20],
  [Chunk.sack, 8],
  [Chunk.interleavedData, INTERLEAVED_HEADER_BYTES],
]);
/** RFC 6733 2.1.1. */
const PayloadProtocol = { diameter: 46, diameterOverDtls: 47 } as const;
const NO_TAG = '\0\0\0\0';

/** Something by which the other direction can find a stream. */
interface Clue extends Holder {
  readonly stream: SctpStream;
}

const holdsNothing = { bytes: 0, release(): void {} };

/** Reads a DATA chunk, or an I-DATA chunk (RFC 8260 2.1). */
function contentOf(chunk: Span): DataChunk & { protocol: number | undefined } {
  const header = chunk.data;
  const [flags, tsn] = [header.readUInt8(1), header.readUInt32BE(4)];
  const [begins, ends] = [(flags & DataFlag.begins) !== 0, (flags & DataFlag.ends) !== 0];
  if (header[0] === Chunk.data) {
    const { data, length } = spanFrom(chunk, DATA_HEADER_BYTES);
    return { data, length, tsn, begins, ends, protocol: header.readUInt32BE(12), place: undefined };
  }
  const { data, length } = spanFrom(chunk, INTERLEAVED_HEADER_BYTES);
  const message = `${header.readUInt16BE(8)} ${flags & DataFlag.unordered} ${header.readUInt32BE(12)}`;
  // A first fragment has the payload protocol where the others have their number.
  const [protocol, index] = begins ? [header.readUInt32BE(16), 0] : [undefined, header.readUInt32BE(16)];
  return { data, length, tsn, begins, ends, protocol, place: { message, index } };
}

function link(stream: SctpStream, opposite: SctpStream): void {
  if (stream.opposite || opposite.opposite || stream === opposite) return;
  stream.opposite = opposite;
  opposite.opposite = stream;
  // A number that messages have been given already must stay.
  const keepsOwn =
    opposite.flow.connection.number === undefined && stream.flow.connection.number !== undefined;
  const [kept, joining] = keepsOwn ? [stream.flow, opposite.flow] : [opposite.flow, stream.flow];
  joining.connection.tally();
  joining.connection = kept.connection;
  joining.direction = kept.direction === 0 ? 1 : 0;
  if (opposite.oppositeFirstTsn !== undefined) stream.begin(opposite.oppositeFirstTsn);
  if (stream.oppositeFirstTsn !== undefined) opposite.begin(stream.oppositeFirstTsn);
}

export class SctpReader {
  readonly #streams = new HoldingTable<SctpStream>();
  readonly #clues = new HoldingTable<Clue>();

  constructor(private readonly report: Report) {}

  read(packet: Datagram, stamp: Stamp): void {
    const { data } = packet;
    if (data.length < COMMON_HEADER_BYTES) return this.report.unreadable(packet, stamp);
    const path = pathOf(packet.addresses, data);
    const tag = data.toString('latin1', 4, 8);
    let stream: SctpStream | undefined;
    for (let at = COMMON_HEADER_BYTES; at + CHUNK_HEADER_BYTES <= packet.length; ) {
      const type = data[at] ?? 0;
      const length = at + CHUNK_HEADER_BYTES <= data.length ? data.readUInt16BE(at + 2) : 0;
      const chunk = spanFrom(packet, at, at + length);
      if (chunk.data.length < (NEEDED.get(type) ?? CHUNK_HEADER_BYTES) || at + length > packet.length) {
        stream ??= this.#streamFor(path, tag, stamp);
        const code = data.length < packet.length ? 'truncated' : 'damaged';
        const rest = counted(packet.length - at, 'byte');
        stream.flow.problem(code, `the chunks in a packet's last ${rest} are ${code}`, stamp);
        break;
      }
      at += padded(length);
      if (type === Chunk.init || type === Chunk.initAck) this.#initiate(path, chunk.data, stamp);
      if (type === Chunk.init || !NEEDED.has(type)) continue;
      stream ??= this.#streamFor(path, tag, stamp);
      if (type === Chunk.data || type === Chunk.interleavedData) this.#data(stream, chunk, stamp);
      else if (type === Chunk.sack) stream.opposite?.acknowledge(chunk.data.readUInt32BE(4));
    }
    if (stream) this.#streams.weigh(stream);
  }

  end(): void {
    this.#streams.end();
  }

  /** An INIT or INIT ACK gives the tag of packets to its sender, and the first TSN of those from it. */
  #initiate(path: Path, chunk: Buffer, stamp: Stamp): void {
    const [back, tag] = [reversed(path), chunk.toString('latin1', 4, 8)];
    const known = this.#streams.get(this.#keyOf(back, tag));
    if (known?.hasData || known?.opposite?.hasData) {
      for (const old of [known, known.opposite]) if (old) this.#streams.close(old);
    }
    const stream = this.#streamFor(back, tag, stamp);
    stream.oppositeFirstTsn = chunk.readUInt32BE(16);
    stream.opposite?.begin(stream.oppositeFirstTsn);
  }

  #data(stream: SctpStream, chunk: Span, stamp: Stamp): void {
    const content = contentOf(chunk);
    const { data, begins, protocol } = content;
    if (!stream.opposite && begins && data.length >= HEADER_BYTES) this.#linkByIdentifiers(stream, data);
    if (protocol === PayloadProtocol.diameter || protocol === PayloadProtocol.diameterOverDtls)
      stream.flow.connection.confirm();
    if (protocol === PayloadProtocol.diameterOverDtls) stream.flow.encrypted(stamp);
    stream.data(content, stamp);
  }

  /** Tools that make up SCTP headers give no tag, or the same to both directions. Then addresses must tell. */
  #keyOf(path: Path, tag: string): string {
    if (tag === NO_TAG) return path;
    const key = path.slice(-4) + tag;
    return this.#streams.get(key)?.flow.path === reversed(path) ? path + tag : key;
  }

  #streamFor(path: Path, tag: string, stamp: Stamp): SctpStream {
    const key = this.#keyOf(path, tag);
    const stream =
      this.#streams.get(key) ??
      this.#streams.add(
        new SctpStream(
          key,
          new Flow(new Connection('sctp', this.report, path), 0, path),
          stamp,
          tag === NO_TAG,
        ),
      );
    stream.flow.path = path;
    if (!stream.opposite) this.#meet(stream, path, reversed(path));
    return stream;
  }

  /** Where the two directions use different addresses and no SACK was captured, an answer shows their bond. */
  #linkByIdentifiers(stream: SctpStream, message: Buffer): void {
    const { path } = stream.flow;
    const identifiers = `identifiers ${message.toString('latin1', 12, HEADER_BYTES)}`;
    if (isRequest(message)) this.#meet(stream, identifiers + path.slice(-4), undefined);
    else this.#meet(stream, undefined, identifiers + reversed(path).slice(-4));
  }

  /** Leaves one clue for the other direction, and looks for one that it has left. */
  #meet(stream: SctpStream, left: string | undefined, sought: string | undefined): void {
    const opposite = sought === undefined ? undefined : this.#clues.get(sought)?.stream;
    if (opposite) link(stream, opposite);
    if (left !== undefined && !stream.opposite) this.#clues.add({ key: left, stream, ...holdsNothing });
  }
}
