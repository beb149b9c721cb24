/** Gives each copy of a captured session a subscriber of its own. */
import { AvpCursor } from '../../../dictionaries/codec/wire.js';
import { Writer } from '../../../dictionaries/codec/writer.js';
import { imsiOf, msisdnOf } from '../../3gpp/subscriber.js';
import { subscribersOf } from '../../capture/subscriber.js';
import { avpsIn, baseCodeOf, findAvp, type RawAvp } from './raw-avps.js';

/** Where the numbering starts, and how many subscribers there are before it starts again. */
export interface Numbering {
  readonly imsi: string | undefined;
  readonly msisdn: string | undefined;
  readonly size: number;
}

/** Who one captured session is about. */
export interface Subscriber {
  /** The same for all sessions of one subscriber, and counted from 0. */
  readonly index: number;
  readonly imsi: string | undefined;
  readonly msisdn: string | undefined;
  /** The user part of a User-Name or a SIP URI that is neither of those. */
  readonly name: string | undefined;
}

const FRAMED_IP_ADDRESS = 8;
/** User-Name, Subscription-Id-Data and Public-Identity. A name, unlike a long number, could be any AVP's text. */
const HOLDS_NAME = [1, 444, 601];
const SHORTEST_DISTINCT_NUMBER = 6;
const DEEPEST = 8;

const plus = (digits: string, count: number): string =>
  String(BigInt(digits) + BigInt(count)).padStart(digits.length, '0');

/** TS 29.002 17.7.8, as MSISDN has it. */
const tbcd = (digits: string): Buffer =>
  Buffer.from(`${digits}${digits.length % 2 ? 'f' : ''}`.replace(/(.)(.)/g, '$2$1'), 'hex');

const userIn = (identity: string): string => identity.replace(/^(?:sips?:|tel:)?\+?|[@;].*/gs, '');

/** One text to put in the place of another. Both are Latin-1, so that any bytes survive. */
interface Swap {
  readonly from: string;
  readonly to: string;
  readonly isNumber: boolean;
}

function swappedText(data: Buffer, code: number, swaps: readonly Swap[]): Buffer {
  const text = data.toString('latin1');
  for (const { from, to, isNumber } of swaps) {
    const isDistinct = isNumber && from.length >= SHORTEST_DISTINCT_NUMBER;
    if (isDistinct && data.equals(tbcd(from))) return tbcd(to);
    // EAP puts one digit before an IMSI, for its method.
    const before = isDistinct ? /(?:^|\D)[016]?$/ : /^(?:sips?:|tel:)?\+?$/;
    const after = isDistinct ? /^(?!\d)/ : /^(?:$|[@;])/;
    const at =
      isDistinct || HOLDS_NAME.includes(code) ? text.lastIndexOf(from, isDistinct ? undefined : 6) : -1;
    const [head, tail] = [text.slice(0, at), text.slice(at + from.length)];
    if (at >= 0 && before.test(head) && after.test(tail)) return Buffer.from(head + to + tail, 'latin1');
  }
  return data;
}

/** An AVP's data with the swaps made. It needs no dictionary: data that divides exactly into AVPs is a group. */
function swapped(data: Buffer, code: number, swaps: readonly Swap[], depth = 0): Buffer {
  const probe = new AvpCursor(data, 0);
  while (probe.next());
  if (probe.broken || depth >= DEEPEST) return swappedText(data, code, swaps);
  const writer = new Writer(0, data.length + 16);
  let isChanged = false;
  for (const cursor = new AvpCursor(data, 0); cursor.next(); ) {
    const member = data.subarray(cursor.dataStart, cursor.end);
    const changed = swapped(member, cursor.code, swaps, depth + 1);
    isChanged ||= changed !== member;
    writer.avp(cursor, changed);
  }
  return isChanged ? writer.finish() : data;
}

export class Subscribers {
  /** By each identity, since Gx may know an IMSI and an MSISDN, and Rx the MSISDN alone. */
  readonly #indexes = new Map<string, number>();
  readonly #addresses = new Map<number, number>();
  #count = 0;
  #firstImsi: string | undefined;
  #firstMsisdn: string | undefined;

  constructor(private readonly numbering: Numbering) {
    this.#firstImsi = numbering.imsi;
    this.#firstMsisdn = numbering.msisdn;
  }

  /** Takes note of a session's subscriber, if its requests name one. Call it for all sessions before `vary`. */
  add(requests: readonly Buffer[]): Subscriber | undefined {
    for (const request of requests) {
      const { data } = findAvp(avpsIn(request) ?? [], FRAMED_IP_ADDRESS) ?? {};
      const address = data?.length === 4 ? data.readUInt32BE() : undefined;
      if (address !== undefined && !this.#addresses.has(address))
        this.#addresses.set(address, this.#addresses.size);
    }
    const imsi = requests.map((bin) => imsiOf({ bin })).find(Boolean);
    const msisdn = requests.map((bin) => msisdnOf({ bin })).find(Boolean);
    const users = requests.flatMap(subscribersOf).map(userIn);
    const name = users.find((user) => user && user !== msisdn && !(imsi && user.endsWith(imsi)));
    const identities = [imsi, msisdn, name].flatMap((each) => each ?? []);
    if (identities.length === 0) return undefined;
    // An IMSI settles it, as a capture of tests may have one MSISDN or name with many.
    const known = identities.slice(0, imsi ? 1 : undefined).map((each) => this.#indexes.get(each));
    const index = known.find((each) => each !== undefined) ?? this.#count++;
    for (const each of identities) if (!this.#indexes.has(each)) this.#indexes.set(each, index);
    this.#firstImsi ??= imsi;
    this.#firstMsisdn ??= msisdn;
    return { index, imsi, msisdn, name };
  }

  /** A request's AVPs for this round through the capture. All sessions of a subscriber change alike in a round. */
  vary(avps: readonly RawAvp[], subscriber: Subscriber | undefined, round: number): RawAvp[] {
    const swaps = subscriber ? this.#swaps(subscriber, round) : [];
    return avps.map((avp) => {
      const isAddress = baseCodeOf(avp) === FRAMED_IP_ADDRESS && avp.data.length === 4;
      const data = isAddress ? this.#address(avp.data, round) : swapped(avp.data, avp.code, swaps);
      return data === avp.data ? avp : { ...avp, data };
    });
  }

  #swaps({ index, imsi, msisdn, name }: Subscriber, round: number): Swap[] {
    const number = (round * this.#count + index) % this.numbering.size;
    const swaps: Swap[] = [];
    if (imsi) swaps.push({ from: imsi, to: plus(this.#firstImsi ?? imsi, number), isNumber: true });
    if (msisdn) swaps.push({ from: msisdn, to: plus(this.#firstMsisdn ?? msisdn, number), isNumber: true });
    if (name) {
      const from = Buffer.from(name).toString('latin1');
      const isNumber = /^\d+$/.test(name);
      const numbered = isNumber ? plus(name, number) : `${from}-${number}`;
      swaps.push({ from, to: number === 0 ? from : numbered, isNumber });
    }
    return swaps;
  }

  /** A PCRF takes a second session with one address for the first one's replacement. */
  #address(data: Buffer, round: number): Buffer {
    const [first = 0] = this.#addresses.keys();
    const number = round * this.#addresses.size + (this.#addresses.get(data.readUInt32BE()) ?? 0);
    const varied = Buffer.alloc(4);
    varied.writeUInt32BE((first + number) >>> 0);
    return varied;
  }
}
