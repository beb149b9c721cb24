import { BARE_IPV4, BARE_IPV6, IPV6_PREFIX } from '../../dictionaries/codec/bare-address.js';
import { bytesOf, cannotDecode, cannotEncode } from './checks.js';

const ADDRESS = 'an IP address';
const PREFIX = 'an IPv6 prefix';

/** The 4 or 16 bytes of an address, without the family that the Address type has. */
export function encodeIpAddress(address: string): Buffer {
  const data = BARE_IPV4.data(address) ?? BARE_IPV6.data(address);
  return data ?? cannotEncode(ADDRESS, "expected text such as '192.0.2.1' or '2001:db8::1'");
}

/** The text of a Framed-IP-Address, a 3GPP-SGSN-IPv6-Address or the like. */
export function decodeIpAddress(data: Uint8Array): string {
  const bytes = bytesOf(ADDRESS, data);
  const text = BARE_IPV4.text(bytes) ?? BARE_IPV6.text(bytes);
  return text ?? cannotDecode(ADDRESS, `expected 4 or 16 bytes, got ${bytes.length}`);
}

/** The bytes of a Framed-IPv6-Prefix. An address alone is a prefix of 128 bits. */
export function encodeIpv6Prefix(prefix: string): Buffer {
  const data = IPV6_PREFIX.data(prefix);
  return (
    data ?? cannotEncode(PREFIX, "expected text such as '2001:db8::/64', with no bit set beyond its length")
  );
}

/** A Framed-IPv6-Prefix as text, such as `2001:db8::/64`. */
export function decodeIpv6Prefix(data: Uint8Array): string {
  const text = IPV6_PREFIX.text(bytesOf(PREFIX, data));
  return (
    text ?? cannotDecode(PREFIX, 'expected a zero, a length in bits, and up to 16 bytes that hold as many')
  );
}
