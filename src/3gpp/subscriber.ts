/** Whom a request is about. It is read from the bytes, since a relay has no dictionary to decode them with. */
import { applicationOf } from '../../actors/model/wire.js';
import { AvpCursor, HEADER_BYTES } from '../../dictionaries/codec/wire.js';
import type { Packet } from '../../dictionaries/packet.js';
import { matches } from './checks.js';
import { VENDOR_3GPP } from './vendor.js';

type AvpId = readonly [code: number, vendorId?: number];

const USER_NAME: AvpId = [1];
const SUBSCRIPTION_ID: AvpId = [443];
const SUBSCRIPTION_ID_DATA: AvpId = [444];
const SUBSCRIPTION_ID_TYPE: AvpId = [450];
const SUBSCRIPTION_ID_EXTENSION: AvpId = [659];
const SUBSCRIPTION_ID_E164: AvpId = [660];
const SUBSCRIPTION_ID_IMSI: AvpId = [661];
const IMSI_3GPP: AvpId = [1, VENDOR_3GPP];
const PUBLIC_IDENTITY: AvpId = [601, VENDOR_3GPP];
const USER_IDENTITY: AvpId = [700, VENDOR_3GPP];
const MSISDN: AvpId = [701, VENDOR_3GPP];
const SERVICE_INFORMATION: AvpId = [873, VENDOR_3GPP];
const USER_IDENTIFIER: AvpId = [3102, VENDOR_3GPP];

const [END_USER_E164, END_USER_IMSI] = [0, 1];

/** S6a, S13, SLg, SWx, SLh, S7a, S6c and SGd. Elsewhere, a User-Name of digits may be any account's. */
const USER_NAME_IS_IMSI = [16777251, 16777252, 16777255, 16777265, 16777291, 16777308, 16777312, 16777313];

const IMSI = /^\d{6,15}$/;

/** The data of each AVP at the end of this path, in order. */
function* find(avps: Buffer, [code, vendorId]: AvpId, ...deeper: AvpId[]): Generator<Buffer> {
  const [next, ...rest] = deeper;
  for (const cursor = new AvpCursor(avps, 0); cursor.next(); ) {
    if (cursor.code !== code || cursor.vendorId !== vendorId) continue;
    const data = avps.subarray(cursor.dataStart, cursor.end);
    if (next) yield* find(data, next, ...rest);
    else yield data;
  }
}

function* texts(...args: Parameters<typeof find>): Generator<string> {
  for (const data of find(...args)) yield data.toString();
}

function* subscriptionIds(avps: Buffer, wanted: number): Generator<string> {
  // Rf keeps them in Service-Information.
  for (const id of [...find(avps, SUBSCRIPTION_ID), ...find(avps, SERVICE_INFORMATION, SUBSCRIPTION_ID)]) {
    const [type] = find(id, SUBSCRIPTION_ID_TYPE);
    if (type?.length === 4 && type.readUInt32BE() === wanted) yield* texts(id, SUBSCRIPTION_ID_DATA);
  }
}

/**
 * TS 23.003 13.3 and 19.3.2: `IMSI@realm`, after a digit for the EAP method on some interfaces.
 * An IMSI starts with its realm's MCC and MNC, which tells it from that digit and from a pseudonym.
 */
function imsiInNai(nai: string): string | undefined {
  const [, user, mnc, mcc] = /^(\d{6,16})@[a-z.]*mnc(\d{3})\.mcc(\d{3})\.3gppnetwork\.org$/i.exec(nai) ?? [];
  if (user === undefined || mnc === undefined) return undefined;
  const homes = [`${mcc}${mnc}`, `${mcc}${mnc.replace(/^0/, '')}`];
  const readings = [user, user.replace(/^[016]/, '')];
  return readings.find((imsi) => IMSI.test(imsi) && homes.some((home) => imsi.startsWith(home)));
}

function* imsiCandidates(avps: Buffer, applicationId: number): Generator<string | undefined> {
  yield* subscriptionIds(avps, END_USER_IMSI);
  yield* texts(avps, SUBSCRIPTION_ID_EXTENSION, SUBSCRIPTION_ID_IMSI);
  for (const name of texts(avps, USER_NAME))
    yield imsiInNai(name) ?? (USER_NAME_IS_IMSI.includes(applicationId) ? name : undefined);
  yield* texts(avps, USER_IDENTIFIER, USER_NAME);
  yield* texts(avps, IMSI_3GPP);
}

/** Unlike `decodeTbcd` it cannot throw: what is not a number is left to fail the test for digits. */
function* tbcdNumbers(...args: Parameters<typeof find>): Generator<string> {
  for (const data of find(...args))
    if (data.length <= 8)
      yield data
        .toString('hex')
        .replace(/(.)(.)/g, '$2$1')
        .replace(/f+$/, '');
}

function* msisdnCandidates(avps: Buffer): Generator<string | undefined> {
  for (const number of subscriptionIds(avps, END_USER_E164)) yield number.replace(/^\+/, '');
  for (const number of texts(avps, SUBSCRIPTION_ID_EXTENSION, SUBSCRIPTION_ID_E164))
    yield number.replace(/^\+/, '');
  yield* tbcdNumbers(avps, MSISDN);
  yield* tbcdNumbers(avps, USER_IDENTITY, MSISDN);
  yield* tbcdNumbers(avps, USER_IDENTIFIER, MSISDN);
  for (const uri of [...texts(avps, PUBLIC_IDENTITY), ...texts(avps, USER_IDENTITY, PUBLIC_IDENTITY)])
    yield /^tel:\+([\d().-]+)(?:;|$)/i.exec(uri)?.[1]?.replace(/\D/g, '');
}

function first(pattern: RegExp, candidates: Iterable<string | undefined>): string | undefined {
  for (const each of candidates) if (matches(pattern, each)) return each;
  return undefined;
}

/** A request's IMSI, wherever its interface keeps it. Undefined if it has none. */
export const imsiOf = ({ bin }: Pick<Packet, 'bin'>): string | undefined =>
  first(IMSI, imsiCandidates(bin.subarray(HEADER_BYTES), applicationOf(bin)));

/** A request's MSISDN as digits, wherever its interface keeps it. Undefined if it has none. */
export const msisdnOf = ({ bin }: Pick<Packet, 'bin'>): string | undefined =>
  first(/^\d{1,15}$/, msisdnCandidates(bin.subarray(HEADER_BYTES)));
