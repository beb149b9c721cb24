import { Buffer } from 'node:buffer';
import { DiameterError } from '../error.js';
import { AvpFlag, type AvpHead, HEADER_BYTES, MAX_LENGTH, padded, putInt32 } from './wire.js';

/** Appends AVPs to a buffer that grows as needed. */
export class Writer {
  private bytes: Buffer;

  /** `length` reserves room at the front. */
  constructor(
    public length = 0,
    capacity = 256,
  ) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  static forMessage(): Writer {
    return new Writer(HEADER_BYTES);
  }

  /** Starts an AVP, and returns what `close` needs. */
  open({ code, flags, vendorId }: AvpHead): number {
    const start = this.extend(vendorId === undefined ? 8 : 12);
    putInt32(this.bytes, start, code);
    this.bytes[start + 4] = vendorId === undefined ? flags & ~AvpFlag.vendor : flags | AvpFlag.vendor;
    if (vendorId !== undefined) putInt32(this.bytes, start + 8, vendorId);
    return start;
  }

  close(start: number): this {
    putInt32(this.bytes, start + 4, ((this.bytes[start + 4] as number) << 24) | (this.length - start));
    return this.pad();
  }

  avp(head: AvpHead, data: Uint8Array): this {
    const start = this.open(head);
    return this.append(data).close(start);
  }

  append(data: Uint8Array): this {
    const start = this.extend(data.length);
    this.bytes.set(data, start);
    return this;
  }

  pad(): this {
    for (let at = this.extend(padded(this.length) - this.length); at < this.length; at++) this.bytes[at] = 0;
    return this;
  }

  finish(): Buffer {
    return this.length === this.bytes.length ? this.bytes : this.bytes.subarray(0, this.length);
  }

  private extend(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length > MAX_LENGTH) {
      throw new DiameterError(
        'encode',
        `Cannot encode more than the ${MAX_LENGTH} bytes of a Diameter message`,
      );
    }
    if (this.length > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length + 64, this.bytes.length * 2));
      this.bytes.copy(larger, 0, 0, start);
      this.bytes = larger;
    }
    return start;
  }
}

/** A base AVP, encoded and padded. */
export function baseAvp(code: number, data: Uint8Array, flags: number = AvpFlag.mandatory): Buffer {
  return new Writer(0, 8 + padded(data.length)).avp({ code, flags }, data).finish();
}

export function int32Data(value: number): Buffer {
  const data = Buffer.allocUnsafe(4);
  putInt32(data, 0, value);
  return data;
}
