/** What a policy request says of the IP-CAN session that it is about (TS 29.213 7.3.2). */
import { identityKey } from '../../../actors/model/identity.js';
import { AvpCode, int32At } from '../../../dictionaries/codec/index.js';
import { AvpCursor } from '../../../dictionaries/codec/wire.js';
import { imsiOf, msisdnOf } from '../../3gpp/subscriber.js';
import { VENDOR_3GPP } from '../../3gpp/vendor.js';
import { prefixAddress } from '../ipv6-prefix.js';

export interface Ipv6Prefix {
  readonly length: number;
  /** The whole address, in hexadecimal. */
  readonly hex: string;
}

export interface IpCan {
  imsi?: string | undefined;
  msisdn?: string | undefined;
  /** In lower case, like `gateway`. */
  apn?: string | undefined;
  /** The request's Origin-Host. */
  gateway?: string | undefined;
  /** IP-Domain-Id, which tells apart the networks that use the same private IPv4 addresses. */
  domain?: string | undefined;
  ipv4?: string | undefined;
  ipv6?: Ipv6Prefix | undefined;
}

const [FRAMED_IP_ADDRESS, CALLED_STATION_ID, FRAMED_IPV6_PREFIX] = [8, 30, 97];
const [IP_DOMAIN_ID, EVENT_TRIGGER] = [537, 1006];
const [UE_IP_ADDRESS_ALLOCATE, UE_IP_ADDRESS_RELEASE] = [18, 19];
/** That of a domain name. Peers choose these texts, and records hold them. */
const LONGEST_TEXT = 255;

const textIn = ({ bin, dataStart, end }: AvpCursor): string | undefined =>
  bin.toString('utf8', dataStart, Math.min(end, dataStart + LONGEST_TEXT)) || undefined;

function prefixIn({ bin, dataStart, end }: AvpCursor): Ipv6Prefix | undefined {
  const data = bin.subarray(dataStart, end);
  const [length, hex] = [data[1], prefixAddress(data)?.toString('hex')];
  return length && hex ? { length, hex } : undefined;
}

/** A gateway that has no address for the user yet may send 0.0.0.0. */
const addressIn = ({ bin, dataStart, end }: AvpCursor): string | undefined =>
  end - dataStart === 4 && int32At(bin, dataStart) !== 0 ? bin.subarray(dataStart, end).join('.') : undefined;

export function ipCanOf(bin: Buffer): IpCan {
  const found: IpCan = { imsi: imsiOf({ bin }), msisdn: msisdnOf({ bin }) };
  for (const cursor = new AvpCursor(bin); cursor.next(); ) {
    const { code, vendorId } = cursor;
    if (vendorId === VENDOR_3GPP && code === IP_DOMAIN_ID) found.domain ??= textIn(cursor);
    if (vendorId !== undefined) continue;
    if (code === FRAMED_IP_ADDRESS) found.ipv4 ??= addressIn(cursor);
    else if (code === FRAMED_IPV6_PREFIX) found.ipv6 ??= prefixIn(cursor);
    else if (code === CALLED_STATION_ID) found.apn ??= textIn(cursor)?.toLowerCase();
    else if (code === AvpCode.originHost) found.gateway ??= identityKey(textIn(cursor) ?? '');
  }
  return found;
}

/** TS 29.212 5.3.7: with this trigger, the request's address is one that the user no longer has. */
function releasesAddress(bin: Buffer): boolean {
  const triggers = new Set<number>();
  for (const cursor = new AvpCursor(bin); cursor.next(); )
    if (cursor.code === EVENT_TRIGGER && cursor.vendorId === VENDOR_3GPP)
      triggers.add(int32At(bin, cursor.dataStart));
  return triggers.has(UE_IP_ADDRESS_RELEASE) && !triggers.has(UE_IP_ADDRESS_ALLOCATE);
}

const samePrefix = (a: Ipv6Prefix | undefined, b: Ipv6Prefix | undefined): boolean =>
  a?.length === b?.length && a?.hex === b?.hex;

/** The session after one more of its gateway's requests. It is the same object if that changes nothing. */
export function ipCanAfter(known: IpCan | undefined, bin: Buffer): IpCan {
  const told = ipCanOf(bin);
  if (!known) return told;
  let { ipv4, ipv6 } = known;
  if (releasesAddress(bin)) {
    if (told.ipv4 === ipv4) ipv4 = undefined;
    if (samePrefix(told.ipv6, ipv6)) ipv6 = undefined;
  } else {
    ipv4 = told.ipv4 ?? ipv4;
    ipv6 = told.ipv6 ?? ipv6;
  }
  return ipv4 === known.ipv4 && samePrefix(ipv6, known.ipv6) ? known : { ...known, ipv4, ipv6 };
}

const OPERATOR_IDENTIFIER = /\.mnc\d{3}\.mcc\d{3}\.gprs$/;

/** An APN may end in an operator identifier (TS 23.003 9.1), which counts only if both have one. */
export function isSameApn(a: string, b: string): boolean {
  return a === b || a === b.replace(OPERATOR_IDENTIFIER, '') || b === a.replace(OPERATOR_IDENTIFIER, '');
}
