/** Whom a request is about. It is read from the bytes, since a relay has no dictionary to decode them with. */
import { applicationOf } from '../../actors/model/wire.js';
import { type Step, valuesAt } from '../../dictionaries/codec/avp-path.js';
import { readText } from '../../dictionaries/codec/read-value.js';
import { int32Data } from '../../dictionaries/codec/writer.js';
import type { Packet } from '../../dictionaries/packet.js';
import { matches } from './checks.js';
import { VENDOR_3GPP } from './vendor.js';

const avp = (code: number, vendorId?: number): Step => ({
  label: String(code),
  code,
  vendorId,
  known: undefined,
});

const USER_NAME = avp(1);
const SUBSCRIPTION_ID = avp(443);
const SUBSCRIPTION_ID_DATA = avp(444);
const SUBSCRIPTION_ID_TYPE = avp(450);
const SUBSCRIPTION_ID_EXTENSION = avp(659);
const SUBSCRIPTION_ID_E164 = avp(660);
const SUBSCRIPTION_ID_IMSI = avp(661);
const IMSI_3GPP = avp(1, VENDOR_3GPP);
const PUBLIC_IDENTITY = avp(601, VENDOR_3GPP);
const USER_IDENTITY = avp(700, VENDOR_3GPP);
const MSISDN = avp(701, VENDOR_3GPP);
const SERVICE_INFORMATION = avp(873, VENDOR_3GPP);
const USER_IDENTIFIER = avp(3102, VENDOR_3GPP);

const [END_USER_E164, END_USER_IMSI] = [0, 1];

/** S6a, S13, SLg, SWx, SLh, S7a, S6c and SGd. Elsewhere, a User-Name of digits may be any account's. */
const USER_NAME_IS_IMSI = [16777251, 16777252, 16777255, 16777265, 16777291, 16777308, 16777312, 16777313];

const IMSI = /^\d{6,15}$/;

/** A path, and how to read a number from what is at its end. */
type Place = readonly [
  path: readonly Step[],
  read: (bin: Buffer, start: number, end: number) => string | undefined,
];

function subscriptionIds(type: number, read: Place[1]): Place[] {
  const id = { ...SUBSCRIPTION_ID, having: { ...SUBSCRIPTION_ID_TYPE, data: int32Data(type) } };
  // Rf keeps them in Service-Information.
  return [
    [[id, SUBSCRIPTION_ID_DATA], read],
    [[SERVICE_INFORMATION, id, SUBSCRIPTION_ID_DATA], read],
  ];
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

const userName: Place[1] = (bin, start, end) => {
  const name = readText(bin, start, end) ?? '';
  return imsiInNai(name) ?? (USER_NAME_IS_IMSI.includes(applicationOf(bin)) ? name : undefined);
};

const IMSI_PLACES: readonly Place[] = [
  ...subscriptionIds(END_USER_IMSI, readText),
  [[SUBSCRIPTION_ID_EXTENSION, SUBSCRIPTION_ID_IMSI], readText],
  [[USER_NAME], userName],
  [[USER_IDENTIFIER, USER_NAME], readText],
  [[IMSI_3GPP], readText],
];

const e164: Place[1] = (bin, start, end) => readText(bin, start, end)?.replace(/^\+/, '');

/** Unlike `decodeTbcd` it cannot throw: what is not a number is left to fail the test for digits. */
const tbcd: Place[1] = (bin, start, end) =>
  end - start > 8
    ? undefined
    : bin
        .toString('hex', start, end)
        .replace(/(.)(.)/g, '$2$1')
        .replace(/f+$/, '');

const telUri: Place[1] = (bin, start, end) =>
  /^tel:\+([\d().-]+)(?:;|$)/i.exec(bin.toString('utf8', start, end))?.[1]?.replace(/\D/g, '');

const MSISDN_PLACES: readonly Place[] = [
  ...subscriptionIds(END_USER_E164, e164),
  [[SUBSCRIPTION_ID_EXTENSION, SUBSCRIPTION_ID_E164], e164],
  [[MSISDN], tbcd],
  [[USER_IDENTITY, MSISDN], tbcd],
  [[USER_IDENTIFIER, MSISDN], tbcd],
  [[PUBLIC_IDENTITY], telUri],
  [[USER_IDENTITY, PUBLIC_IDENTITY], telUri],
];

function first(pattern: RegExp, bin: Buffer, places: readonly Place[]): string | undefined {
  for (const [path, read] of places)
    for (const each of valuesAt(bin, path, read)) if (matches(pattern, each)) return each;
  return undefined;
}

/** A request's IMSI, wherever its interface keeps it. Undefined if it has none. */
export const imsiOf = ({ bin }: Pick<Packet, 'bin'>): string | undefined => first(IMSI, bin, IMSI_PLACES);

/** A request's MSISDN as digits, wherever its interface keeps it. Undefined if it has none. */
export const msisdnOf = ({ bin }: Pick<Packet, 'bin'>): string | undefined =>
  first(/^\d{1,15}$/, bin, MSISDN_PLACES);
