/** Captures to replay, and a way to replay them. */
import { decode, encode } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { ipv4, pcap, TCP, tcp } from '../capture/make.js';
import { cca, ccr, identity } from '../support/network.js';
import { diameter, objectsIn } from './support.js';

/** Without ACK, as these captures keep no count of what was received. */
const PSH = 0x08;

/** A message on one of the capture's connections. The client's end of each sends the requests. */
export type Sent = { bin: Buffer; connection?: number; backward?: boolean };

/** An IPv4 packet on loopback. */
export const segment = (header: { from: number; to: number; seq: number }, data: Buffer): Buffer =>
  ipv4({ from: '127.0.0.1', to: '127.0.0.1', protocol: TCP }, tcp({ ...header, flags: PSH }, data));

/** A pcap file of raw IPv4, with one message in each frame. */
export function captureOf(messages: Sent[]): Buffer {
  const sequence = new Map<string, number>();
  const frames = messages.map(({ bin, connection = 0, backward = false }) => {
    const toServer = bin[4]! >= 0x80 !== backward;
    const [from, to] = toServer ? [40_000 + connection, 3868] : [3868, 40_000 + connection];
    const seq = sequence.get(`${from} ${to}`) ?? 1;
    sequence.set(`${from} ${to}`, seq + bin.length);
    return segment({ from, to, seq }, bin);
  });
  return pcap(frames);
}

let lastId = 0;

/** A copy of a message with other identifiers, and with more flags. */
export function stamped(bin: Buffer, hopByHop: number, endToEnd = hopByHop, flags = 0): Buffer {
  const copy = Buffer.from(bin);
  copy.writeUInt32BE(hopByHop, 12);
  copy.writeUInt32BE(endToEnd, 16);
  copy[4]! |= flags;
  return copy;
}

/** A request and its answer, with identifiers of their own. */
export const paired = (request: Buffer, answer: Buffer, id = ++lastId): [Sent, Sent] => [
  { bin: stamped(request, id) },
  { bin: stamped(answer, id) },
];

/** A CCR and its CCA, in a network that is not the test server's. */
export function charged(session: string, type: number, number: number, more = {}, inAnswer = {}) {
  const msg = ccr({
    ...identity('pgw.far.org'),
    'Session-Id': session,
    'Destination-Realm': 'ocs.far.org',
    'CC-Request-Type': type,
    'CC-Request-Number': number,
    ...more,
  });
  const answer = { 'Session-Id': session, ...identity('a.ocs.far.org'), ...cca({ msg }, inAnswer) };
  return paired(encode(creditControl, 'CCR', msg).bin, encode(creditControl, 'CCA', answer).bin);
}

export const wholeSession = (session: string, more = {}) =>
  [1, 2, 3].flatMap((type) => charged(session, type, type - 1, more));

/** A CCR with these AVPs after its own. */
export function extended(bin: Buffer, ...more: any[]): Buffer {
  const { header, avps } = decode(creditControl, bin);
  return encode(creditControl, { header, avps: [...avps, ...more] }).bin;
}

/** Runs `diameter replay` on a capture, with the rest of its command line. `json` has what `--json` printed. */
export async function replay(messages: Sent[] | Buffer, line: string) {
  const capture = Buffer.isBuffer(messages) ? messages : captureOf(messages);
  const result = await diameter(`replay a.pcap ${line}`, { 'a.pcap': capture });
  const json = line.includes('--json') ? objectsIn(result.stdout) : [];
  return { ...result, json, summary: json.at(-1) };
}
