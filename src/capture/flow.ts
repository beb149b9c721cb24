/** One direction of a connection: who talks to whom, and whether it is Diameter. */
import { readAddress } from '../../dictionaries/codec/address.js';
import { readHeader } from '../../dictionaries/codec/wire.js';
import type { CapturedMessage, CaptureEnd } from './events.js';
import type { ProblemCode, Report, Stamp } from './report.js';

/** IANA's for Diameter and for Diameter over TLS, and the one that RFC 6733 prints for the latter. */
const DIAMETER_PORTS = [3868, 5868, 5658];
const MAX_DEFERRED = 3;

/** What is worth a total even if the connection never turns out to be Diameter. */
const TALLIED = new Map<ProblemCode, string>([
  ['encrypted', 'TLS connections on other ports'],
  ['truncated', 'connections on other ports with packets cut short'],
  ['limit', 'connections on other ports that reassembly had no room for'],
]);

/** Source address, destination address, source port and destination port, with a character for each byte. */
export type Path = string;

export const pathOf = (addresses: string, transportHeader: Buffer): Path =>
  addresses + transportHeader.toString('latin1', 0, 4);

export function reversed(path: Path): Path {
  const size = (path.length - 4) / 2;
  return path.slice(size, -4) + path.slice(0, size) + path.slice(-2) + path.slice(-4, -2);
}

function portOf(path: Path, side: 0 | 1): number {
  const at = path.length - 4 + side * 2;
  return path.charCodeAt(at) * 256 + path.charCodeAt(at + 1);
}

function endOf(path: Path, side: 0 | 1): CaptureEnd {
  const size = (path.length - 4) / 2;
  const family = size === 4 ? '\0\x01' : '\0\x02';
  const avpData = Buffer.from(family + path.slice(side * size, (side + 1) * size), 'latin1');
  return { address: String(readAddress(avpData, 0, avpData.length)), port: portOf(path, side) };
}

export const endText = ({ address, port }: CaptureEnd): string =>
  address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;

type Deferred = readonly [code: ProblemCode, text: string, stamp: Stamp, flow: Flow];

/** What the two directions share. */
export class Connection {
  isDiameter: boolean;
  isEncrypted = false;
  /** Given with its first message, so that Diameter's connections count from 1. */
  number: number | undefined;
  /** Problems from before anything showed it to be Diameter. */
  deferred: Deferred[] = [];

  constructor(
    readonly transport: CapturedMessage['transport'],
    readonly report: Report,
    path: Path,
  ) {
    this.isDiameter = DIAMETER_PORTS.includes(portOf(path, 0)) || DIAMETER_PORTS.includes(portOf(path, 1));
  }

  confirm(): void {
    if (this.isDiameter) return;
    this.isDiameter = true;
    for (const [code, text, stamp, flow] of this.deferred.splice(0)) flow.problem(code, text, stamp);
  }

  /** Counts the problems of a connection that never showed Diameter. */
  tally(): void {
    const byCode = new Map(this.deferred.splice(0).map((each) => [each[0], each]));
    for (const [code, , stamp, flow] of byCode.values()) {
      const what = TALLIED.get(code);
      if (what) this.report.tally(code, what, stamp, flow.toString());
    }
  }
}

export class Flow {
  #ends: { path: Path; from: CaptureEnd; to: CaptureEnd } | undefined;

  constructor(
    public connection: Connection,
    public direction: 0 | 1,
    /** An SCTP association's changes with the addresses in use. */
    public path: Path,
  ) {}

  /** `bytes` are copied. */
  message(bytes: Buffer, { frame, time }: Stamp): void {
    const { connection, direction } = this;
    const { transport, report } = connection;
    const { from, to } = this.#currentEnds();
    const bin = Buffer.from(bytes);
    connection.number ??= report.nextConnection();
    report.emit({
      type: 'message',
      frame,
      time,
      transport,
      from,
      to,
      connection: connection.number,
      direction,
      header: readHeader(bin),
      bin,
    });
  }

  problem(code: ProblemCode, text: string, stamp: Stamp): void {
    const { isDiameter, report, deferred } = this.connection;
    if (isDiameter) report.problem(code, `${this}: ${text}`, stamp);
    else if (deferred.length < MAX_DEFERRED || !deferred.some(([each]) => each === code))
      deferred.push([code, text, stamp, this]);
  }

  encrypted(stamp: Stamp): void {
    if (this.connection.isEncrypted) return;
    this.connection.isEncrypted = true;
    this.problem('encrypted', 'the connection uses TLS, so its messages cannot be read', stamp);
  }

  toString(): string {
    const { from, to } = this.#currentEnds();
    return `${this.connection.transport.toUpperCase()} ${endText(from)} > ${endText(to)}`;
  }

  #currentEnds(): { from: CaptureEnd; to: CaptureEnd } {
    const { path } = this;
    if (this.#ends?.path !== path) this.#ends = { path, from: endOf(path, 0), to: endOf(path, 1) };
    return this.#ends;
  }
}
