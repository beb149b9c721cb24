import type { Avp, DecodeError, Header, Packet } from '../packet.js';

/** Lists a message's AVPs when they are first asked for. */
export interface AvpSource {
  avpsOf(bin: Buffer): Avp[];
}

function jsonOf(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (Array.isArray(value)) return value.map(jsonOf);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, jsonOf(each)]));
}

/** A packet whose `avps` cost nothing until they are read. */
export class DecodedPacket implements Packet {
  #avps: Avp[] | AvpSource;

  constructor(
    readonly name: string | undefined,
    readonly header: Header,
    readonly msg: Record<string, unknown> | undefined,
    readonly errors: readonly DecodeError[],
    readonly bin: Buffer,
    readonly transportData: unknown,
    source: AvpSource,
  ) {
    this.#avps = source;
  }

  get avps(): Avp[] {
    if (!Array.isArray(this.#avps)) this.#avps = this.#avps.avpsOf(this.bin);
    return this.#avps;
  }

  /** JSON has neither bigints nor bytes: they become decimal and hexadecimal strings. */
  toJSON(): unknown {
    const { name, header, msg, errors, bin } = this;
    return jsonOf({ name, header, msg, errors, bin });
  }
}
