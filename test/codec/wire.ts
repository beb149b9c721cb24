/** Builds messages byte by byte, without the codec under test. */

export const V = 0x80;
export const M = 0x40;

export const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

export function u32(value: number) {
  const data = Buffer.alloc(4);
  data.writeUInt32BE(value >>> 0);
  return data;
}

export const repeated = (bytes: Buffer, count: number) => Buffer.alloc(bytes.length * count, bytes);

type Data = number | string | Buffer | Buffer[];

function bytesOf(data: Data) {
  if (typeof data === 'number') return u32(data);
  return Array.isArray(data) ? Buffer.concat(data) : Buffer.from(data);
}

/** An AVP with its padding. `length` replaces the true AVP Length. */
export function avp(
  code: number,
  data: Data,
  head: { flags?: number; vendor?: number; length?: number } = {},
) {
  const { flags = M, vendor } = head;
  const rest = Buffer.concat([vendor === undefined ? Buffer.alloc(0) : u32(vendor), bytesOf(data)]);
  const word = ((vendor === undefined ? flags : flags | V) << 24) | (head.length ?? 8 + rest.length);
  return Buffer.concat([u32(code), u32(word), rest, Buffer.alloc(-rest.length & 3)]);
}

export function message(avps: Buffer[], header: Record<string, number> = {}) {
  const { version = 1, flags = 0xc0, command = 271, application = 3, hop = 1, end = 2 } = header;
  const body = Buffer.concat(avps);
  const words = [(version << 24) | (header.length ?? 20 + body.length), (flags << 24) | command];
  return Buffer.concat([...[...words, application, hop, end].map(u32), body]);
}

/** The top-level AVPs of a well-formed message, each with its padding. */
export function split(bin: Buffer) {
  const avps: Buffer[] = [];
  for (let at = 20; at < bin.length; at += avps.at(-1)!.length) {
    avps.push(bin.subarray(at, at + ((bin.readUIntBE(at + 5, 3) + 3) & ~3)));
  }
  return avps;
}

export const codeOf = (bytes: Buffer) => bytes.readUInt32BE(0);
export const withCode = (bin: Buffer, code: number) => split(bin).filter((each) => codeOf(each) === code);

/** What an ACR requires, by name. */
export const acrAvps = {
  'Session-Id': avp(263, 'client.example.com;1;2'),
  'Origin-Host': avp(264, 'client.example.com'),
  'Origin-Realm': avp(296, 'example.com'),
  'Destination-Realm': avp(283, 'example.net'),
  'Accounting-Record-Type': avp(480, 2),
  'Accounting-Record-Number': avp(485, 7),
};

/** A valid ACR, with further AVPs at its end. */
export const acr = (...more: Buffer[]) => message([...Object.values(acrAvps), ...more]);

export function acrWithout(name: keyof typeof acrAvps, ...more: Buffer[]) {
  return message([...Object.values(acrAvps).filter((each) => each !== acrAvps[name]), ...more]);
}

export const proxyInfo = (name: string, ...more: Buffer[]) =>
  avp(284, [avp(280, name), avp(33, name), ...more]);
