/**
 * The 16 bytes of a Framed-IPv6-Prefix's first address, or undefined if it is malformed (RFC 3162 2.3). The reserved
 * octet is not looked at, since Open5GS sends 3 there.
 */
export function prefixAddress(data: Buffer): Buffer | undefined {
  const fits = data.length >= 2 && data.length <= 18 && data.readUInt8(1) <= 8 * (data.length - 2);
  return fits ? Buffer.concat([data.subarray(2)], 16) : undefined;
}
