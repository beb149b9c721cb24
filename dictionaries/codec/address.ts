import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Address } from '../packet.js';
import { ipv6Text, putIpv6 } from './ipv6.js';
import { copyOf, int32At } from './wire.js';

const IPV4 = 1;
const IPV6 = 2;

const fitsFamily = (family: number, length: number): boolean =>
  family === IPV4 ? length === 4 : family !== IPV6 || length === 16;

const dotted = (bin: Buffer, at: number): string => `${bin[at]}.${bin[at + 1]}.${bin[at + 2]}.${bin[at + 3]}`;

/** Undefined when the length does not suit the address family. */
export function readAddress(bin: Buffer, start: number, end: number): Address | undefined {
  if (end - start < 2) return undefined;
  const family = ((bin[start] as number) << 8) | (bin[start + 1] as number);
  if (!fitsFamily(family, end - start - 2)) return undefined;
  if (family === IPV4) return dotted(bin, start + 2);
  if (family !== IPV6) return { family, data: copyOf(bin, start + 2, end) };
  const isMapped =
    (int32At(bin, start + 2) | int32At(bin, start + 6)) === 0 && int32At(bin, start + 10) === 0xffff;
  return isMapped ? `::ffff:${dotted(bin, end - 4)}` : ipv6Text(bin, start + 2);
}

const [DOT, ZERO] = [0x2e, 0x30];

/** For a valid dotted address. A loop is faster than splitting the text, and Gy requests have several. */
function ipv4Data(text: string): Uint8Array {
  const data = new Uint8Array(6);
  data[1] = IPV4;
  for (let index = 0, at = 2; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === DOT) at++;
    else data[at] = 10 * (data[at] as number) + code - ZERO;
  }
  return data;
}

/** Undefined when `value` is no address. */
export function addressData(value: unknown): Uint8Array | undefined {
  if (typeof value === 'string') {
    if (isIPv4(value)) return ipv4Data(value);
    const data = new Uint8Array(18);
    data[1] = IPV6;
    if (putIpv6(value, data)) return data;
    if (!isIPv6(value)) return undefined;
    // A zone means nothing to a peer. ipaddr.js would read ::1.2.3.4 as ::ffff:1.2.3.4.
    const text = value.replace(/%.*/, '').replace(/^::(?=\d+\.)/, '0::');
    return Buffer.from([0, IPV6, ...ipaddr.IPv6.parse(text).toByteArray()]);
  }
  const { family, data }: { family?: unknown; data?: unknown } = Object(value);
  if (typeof family !== 'number' || (family & 0xffff) !== family) return undefined;
  if (!(data instanceof Uint8Array) || !fitsFamily(family, data.length)) return undefined;
  return Buffer.concat([Uint8Array.of(family >> 8, family & 0xff), data]);
}
