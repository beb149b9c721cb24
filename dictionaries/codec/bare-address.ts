/** Addresses that come from RADIUS are OctetStrings, without the address family that the Address type has. */
import { isIPv4, isIPv6 } from 'node:net';
import { addressData, readAddress } from './address.js';

export interface BareAddressFormat {
  /** What it takes, for an error message. */
  readonly expected: string;
  /** Undefined when the text is no such address. */
  data(text: string): Buffer | undefined;
  /** Undefined when the bytes are no such address. */
  text(data: Uint8Array): string | undefined;
  /** Whether these bytes can be an address as it is on the wire. */
  fits(data: Uint8Array): boolean;
}

function ipFormat(expected: string, family: number, size: number, isValid: typeof isIPv4): BareAddressFormat {
  return {
    expected,
    data(text) {
      const data = isValid(text) ? addressData(text) : undefined;
      return data && Buffer.from(data.subarray(2));
    },
    text: (data) =>
      data.length === size ? String(readAddress(Buffer.of(0, family, ...data), 0, size + 2)) : undefined,
    fits: (data) => data.length === size,
  };
}

export const BARE_IPV4 = ipFormat("an IPv4 address (such as '192.0.2.1', or its bytes)", 1, 4, isIPv4);
export const BARE_IPV6 = ipFormat("an IPv6 address (such as '2001:db8::1', or its bytes)", 2, 16, isIPv6);

/** RFC 3162 2.3: a reserved octet, the length in bits, and up to 16 octets, which are zero beyond that length. */
export const IPV6_PREFIX: BareAddressFormat = {
  expected: "an IPv6 prefix (such as '2001:db8::/64', with no bit set beyond its length, or its bytes)",
  data(text) {
    const [, address = '', length = '128'] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
    const bits = Number(length);
    const data = BARE_IPV6.data(address);
    if (!data || bits > 128 || BigInt.asUintN(128 - bits, BigInt(`0x${data.toString('hex')}`)) !== 0n)
      return undefined;
    return Buffer.of(0, bits, ...data);
  },
  text(data) {
    if (!this.fits(data)) return undefined;
    return `${BARE_IPV6.text(Buffer.concat([data.subarray(2)], 16))}/${data[1]}`;
  },
  fits: (data) =>
    data.length >= 2 && data.length <= 18 && data[0] === 0 && (data[1] as number) <= 8 * (data.length - 2),
};

/** RFC 7155 and TS 29.061 16.4.7. */
const FORMATS = new Map([
  ['Framed-IP-Address', BARE_IPV4],
  ['Framed-IP-Netmask', BARE_IPV4],
  ['Framed-IPv6-Prefix', IPV6_PREFIX],
  ['Login-IP-Host', BARE_IPV4],
  ['Login-IPv6-Host', BARE_IPV6],
  ['NAS-IP-Address', BARE_IPV4],
  ['NAS-IPv6-Address', BARE_IPV6],
  ['3GPP-CG-Address', BARE_IPV4],
  ['3GPP-CG-IPv6-Address', BARE_IPV6],
  ['3GPP-GGSN-Address', BARE_IPV4],
  ['3GPP-GGSN-IPv6-Address', BARE_IPV6],
  ['3GPP-SGSN-Address', BARE_IPV4],
  ['3GPP-SGSN-IPv6-Address', BARE_IPV6],
]);

export const bareAddressFormatOf = (avp: { name?: string; type?: string }): BareAddressFormat | undefined =>
  avp.type === 'OctetString' ? FORMATS.get(avp.name ?? '') : undefined;
