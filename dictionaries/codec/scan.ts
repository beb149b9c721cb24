import type { DecodeError } from '../packet.js';
import { avpOf, labelOf, zeroedAvp } from './failed-avp.js';
import { BAD_AVP_LENGTH, tooManyAvps } from './general-decoder.js';
import { defaultCodecOptions } from './options.js';
import { identityAvp } from './origin.js';
import { readText } from './read-value.js';
import {
  AvpCode,
  AvpCursor,
  CommandFlag,
  copyOf,
  HEADER_BYTES,
  int32At,
  MAX_LENGTH,
  putInt32,
  Result,
} from './wire.js';
import { Writer } from './writer.js';

/** Where the data of the first base AVP with this code starts, if it has four bytes. Else -1. */
function findInt32(bin: Buffer, code: number, start: number, end: number): number {
  for (let at = start; at + 12 <= end; ) {
    const word = int32At(bin, at + 4);
    const length = word & MAX_LENGTH;
    if (word >= 0 && int32At(bin, at) === code) return length === 12 ? at + 8 : -1;
    if (length < (word < 0 ? 12 : 8)) break;
    at += (length + 3) & ~3;
  }
  return -1;
}

/** The Result-Code alone. */
export function baseResultCodeOf(bin: Buffer): number | undefined {
  const at = findInt32(bin, AvpCode.resultCode, HEADER_BYTES, bin.length);
  return at < 0 ? undefined : int32At(bin, at) >>> 0;
}

/** An answer's Result-Code, or else its Experimental-Result-Code. */
export function resultCodeOf(bin: Buffer): number | undefined {
  const resultCode = baseResultCodeOf(bin);
  if (resultCode !== undefined) return resultCode;
  const cursor = new AvpCursor(bin);
  if (!cursor.find(AvpCode.experimentalResult)) return undefined;
  const at = findInt32(bin, AvpCode.experimentalResultCode, cursor.dataStart, cursor.end);
  return at < 0 ? undefined : int32At(bin, at) >>> 0;
}

/** The Vendor-Id in an answer's Experimental-Result. */
export function experimentalVendorOf(bin: Buffer): number | undefined {
  const cursor = new AvpCursor(bin);
  if (!cursor.find(AvpCode.experimentalResult)) return undefined;
  const at = findInt32(bin, AvpCode.vendorId, cursor.dataStart, cursor.end);
  return at < 0 ? undefined : int32At(bin, at) >>> 0;
}

/** The first top-level AVP with this code and no vendor, if it is UTF-8. */
export function findText(bin: Buffer, code: number): string | undefined {
  const cursor = new AvpCursor(bin);
  return cursor.find(code) ? readText(bin, cursor.dataStart, cursor.end) : undefined;
}

/** What a relay needs of a request. */
export interface Routing {
  destinationHost?: string | undefined;
  destinationRealm?: string | undefined;
  routeRecords: string[];
  error?: DecodeError | undefined;
}

function routingName(code: number): string | undefined {
  if (code === AvpCode.destinationHost) return 'Destination-Host';
  if (code === AvpCode.destinationRealm) return 'Destination-Realm';
  return code === AvpCode.routeRecord ? 'Route-Record' : undefined;
}

/** Reads the routing AVPs in one pass, and checks the length of every top-level AVP. */
export function scanRouting(bin: Buffer, maxAvps = defaultCodecOptions.maxAvps): Routing {
  const routing: Routing = {
    destinationHost: undefined,
    destinationRealm: undefined,
    routeRecords: [],
    error: undefined,
  };
  const cursor = new AvpCursor(bin);
  for (let count = 1; cursor.next(); count++) {
    if (count > maxAvps) return { ...routing, error: tooManyAvps(maxAvps) };
    const { code, dataStart, end } = cursor;
    const name = cursor.vendorId === undefined ? routingName(code) : undefined;
    if (name === undefined) continue;
    const text = readText(bin, dataStart, end);
    if (text === undefined) {
      const avp = avpOf(cursor, copyOf(bin, dataStart, end));
      routing.error ??= {
        code: Result.invalidAvpValue,
        avp,
        path: [name],
        message: `${name} is not valid UTF-8`,
      };
    } else if (code === AvpCode.routeRecord) routing.routeRecords.push(text);
    else if (code === AvpCode.destinationHost) routing.destinationHost ??= text;
    else routing.destinationRealm ??= text;
  }
  if (cursor.broken) {
    const name = labelOf(cursor);
    const message = `${name} ${BAD_AVP_LENGTH}`;
    routing.error ??= { code: Result.invalidAvpLength, avp: zeroedAvp(cursor), path: [name], message };
  }
  return routing;
}

/** Encoded, by host. Peers choose their names, so it is emptied when it is full, and long names stay out. */
const routeRecords = new Map<string, Buffer>();
const MOST_ROUTE_RECORDS = 4096;
const LONGEST_DNS_NAME = 255;

function routeRecordOf(host: string): Buffer {
  const known = routeRecords.get(host);
  if (known) return known;
  const avp = identityAvp(AvpCode.routeRecord, 'Route-Record', host);
  if (routeRecords.size >= MOST_ROUTE_RECORDS) routeRecords.clear();
  // A copy of its own, or each would pin a block of Node's pool.
  if (host.length <= LONGEST_DNS_NAME) routeRecords.set(host, Buffer.alloc(avp.length, avp));
  return avp;
}

/** RFC 6733 3: whatever came, we send no reserved flag, and no T flag in an answer. */
export function clearForbiddenFlags(bin: Buffer): Buffer {
  const flags = bin[4] as number;
  bin[4] = flags & (flags & CommandFlag.request ? 0xf0 : CommandFlag.proxiable | CommandFlag.error);
  return bin;
}

/** A copy of a request to forward, with a Route-Record appended (RFC 6733 6.1.9). */
export function withRouteRecord(bin: Buffer, host: string): Buffer {
  const avp = routeRecordOf(host);
  const copy = new Writer(0, bin.length + avp.length).append(bin).pad().append(avp).finish();
  putInt32(copy, 0, ((bin[0] as number) << 24) | copy.length);
  return clearForbiddenFlags(copy);
}
