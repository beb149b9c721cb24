/**
 * Reads the frames of Wireshark's Export PDUs, which is how decrypted traffic is passed on. Each has tags for
 * its protocol and its ends, and then the data with no other header.
 */
import { isRequest } from '../../actors/model/wire.js';
import { Connection, Flow, type Path, reversed } from './flow.js';
import { Framer } from './framer.js';
import { type Holder, HoldingTable } from './holding-table.js';
import type { Report, Stamp } from './report.js';
import { type Span, spanFrom } from './span.js';

/** The tag of a destination is one more than that of its source. */
const Tag = { end: 0, protocol: 12, ipv4Source: 20, ipv6Source: 22, portType: 24, sourcePort: 25 } as const;
const TAG_HEADER_BYTES = 4;
const SCTP_PORT_TYPE = '\0\0\0\x01';

/** Each value has a character for each byte. */
type Tags = ReadonlyMap<number, string>;

function parse(frame: Span): { tags: Tags; pdu: Span } | undefined {
  const { data } = frame;
  const tags = new Map<number, string>();
  for (let at = 0; at + TAG_HEADER_BYTES <= data.length; ) {
    const [tag, end] = [data.readUInt16BE(at), at + TAG_HEADER_BYTES + data.readUInt16BE(at + 2)];
    if (tag === Tag.end) return { tags, pdu: spanFrom(frame, end) };
    tags.set(tag, data.toString('latin1', at + TAG_HEADER_BYTES, end));
    at = end;
  }
  return undefined;
}

/** What the tags leave out is zero. */
function pathIn(tags: Tags): Path {
  const pair = (source: number, size: number): string =>
    [source, source + 1].map((tag) => (tags.get(tag) ?? '').padStart(size, '\0').slice(-size)).join('');
  return (
    (tags.has(Tag.ipv6Source) ? pair(Tag.ipv6Source, 16) : pair(Tag.ipv4Source, 4)) + pair(Tag.sourcePort, 2)
  );
}

/** A PDU that was a TLS record may hold any part of the stream, so each direction has a framer. */
class ExportedConnection implements Holder {
  readonly framers: readonly [Framer, Framer];

  /** @param key The path of direction 0. */
  constructor(
    readonly key: Path,
    connection: Connection,
    public stamp: Stamp,
  ) {
    connection.confirm();
    this.framers = [
      new Framer(new Flow(connection, 0, key), true),
      new Framer(new Flow(connection, 1, reversed(key)), true),
    ];
  }

  get bytes(): number {
    return this.framers[0].bytes + this.framers[1].bytes;
  }

  release(): void {
    for (const framer of this.framers) framer.end(this.stamp);
  }
}

export class ExportedPduReader {
  readonly #table = new HoldingTable<ExportedConnection>();

  constructor(private readonly report: Report) {}

  /** Returns whether the frame is marked as Diameter. */
  read(frame: Span, stamp: Stamp): boolean {
    const parsed = parse(frame);
    if (!parsed) this.report.unreadable(frame, stamp);
    if (parsed?.tags.get(Tag.protocol)?.replaceAll('\0', '') !== 'diameter') return false;
    const { tags, pdu } = parsed;
    const [path, transport] = [
      pathIn(tags),
      tags.get(Tag.portType) === SCTP_PORT_TYPE ? 'sctp' : 'tcp',
    ] as const;
    const back = reversed(path);
    const connection =
      this.#table.get(path) ??
      this.#table.get(back) ??
      this.#table.add(new ExportedConnection(path, new Connection(transport, this.report, path), stamp));
    // With no ends to tell the directions by, answers are taken to come back.
    const isForward = path === back ? isRequest(pdu.data) : connection.key === path;
    connection.stamp = stamp;
    connection.framers[isForward ? 0 : 1].push(pdu, stamp);
    this.#table.weigh(connection);
    return true;
  }

  end(): void {
    this.#table.end();
  }
}
