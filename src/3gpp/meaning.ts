/** What an AVP's bytes or bits mean, in words, for `diameter decode` and the inspector. */
import { bareAddressFormatOf } from '../../dictionaries/codec/bare-address.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Avp } from '../../dictionaries/packet.js';
import { decodeFlags, isFlagsAvp } from './flags.js';
import { formatImei, parseImei } from './imei.js';
import { decodePlmn, type Plmn } from './plmn.js';
import { decodeTbcd } from './tbcd.js';
import { decodeTimeZone } from './time-zone.js';
import { decodeIdentity, decodeUserLocation, type UserLocation } from './user-location.js';
import { VENDOR_3GPP } from './vendor.js';

type Reader = (data: Buffer) => string;

/** No value here is longer, and a peer's megabyte must not be spelt out. */
const LONGEST = 32;
const IMEISV = 0;

const fieldsText = (identity: Plmn): string =>
  Object.entries(identity)
    .map(([name, value]) => `${name.toUpperCase()} ${value}`)
    .join(' ');

const plmn: Reader = (data) => fieldsText(decodePlmn(data));

const identity =
  (kind: keyof UserLocation): Reader =>
  (data) =>
    fieldsText(decodeIdentity(kind, data));

const location: Reader = (data) =>
  Object.entries(decodeUserLocation(data))
    .map(([kind, each]) => `${kind.toUpperCase()}: ${fieldsText(each)}`)
    .join(', ');

function imei(data: Buffer): string {
  const parsed = parseImei(data);
  return `${parsed.softwareVersion ? 'IMEISV' : 'IMEI'} ${formatImei(parsed)}`;
}

function timeZone(data: Buffer): string {
  const { offsetMinutes, daylightSavingHours } = decodeTimeZone(data);
  const time = new Date(Math.abs(offsetMinutes) * 60_000).toISOString().slice(11, 16);
  const saving = daylightSavingHours > 0 ? `, with ${daylightSavingHours} h of daylight saving` : '';
  return `UTC${offsetMinutes < 0 ? '-' : '+'}${time}${saving}`;
}

const READERS = new Map<string, Reader>([
  ['MSISDN', decodeTbcd],
  ['A-MSISDN', decodeTbcd],
  ['GMLC-Number', decodeTbcd],
  ['MME-Number-for-MT-SMS', decodeTbcd],
  ['MSC-Number', decodeTbcd],
  ['SGSN-Number', decodeTbcd],
  ['Visited-PLMN-Id', plmn],
  ['Group-PLMN-Id', plmn],
  ['MDT-Allowed-PLMN-Id', plmn],
  ['Cell-Global-Identity', identity('cgi')],
  ['Service-Area-Identity', identity('sai')],
  ['Routing-Area-Identity', identity('rai')],
  ['Tracking-Area-Identity', identity('tai')],
  ['E-UTRAN-Cell-Global-Identity', identity('ecgi')],
  ['3GPP-User-Location-Info', location],
  ['3GPP-MS-TimeZone', timeZone],
  ['3GPP-IMEISV', imei],
]);

function readerOf({ name = '', vendorId }: Avp, siblings: readonly Avp[]): Reader | undefined {
  if (vendorId === VENDOR_3GPP) return READERS.get(name);
  if (name !== 'User-Equipment-Info-Value') return undefined;
  // The group has two members, and a peer's thousands must not each be searched for.
  const type = siblings.slice(0, 2).find((each) => each.name === 'User-Equipment-Info-Type');
  return type?.value === IMEISV ? imei : undefined;
}

/** Undefined when the AVP has no such meaning, or its value is malformed. */
export function meaningOf(avp: Avp, siblings: readonly Avp[]): string | undefined {
  const { name = '', type, value, data, vendorId } = avp;
  if (type === 'Unsigned32' && typeof value === 'number' && vendorId === VENDOR_3GPP && isFlagsAvp(name)) {
    const flags = decodeFlags(name, value).map((flag) => (typeof flag === 'number' ? `bit ${flag}` : flag));
    return flags.join(', ') || undefined;
  }
  if (type !== 'OctetString' || data.length === 0 || data.length > LONGEST) return undefined;
  try {
    return bareAddressFormatOf(avp)?.text(data) ?? readerOf(avp, siblings)?.(data);
  } catch (error) {
    if (error instanceof DiameterError) return undefined;
    throw error;
  }
}
