import type { Dictionary } from '../dictionary.js';
import type { Avp, DecodeError, Header, Packet } from '../packet.js';
import type { Context } from './schema.js';
import type { Tolerance } from './tolerance.js';

/** The codec that decoded a packet, for what is worked out only when it is asked for. */
export interface PacketSource {
  readonly dictionary: Dictionary;
  readonly context: Context;
  avpsOf(bin: Buffer): Avp[];
  decode(bin: Buffer, transportData?: unknown, tolerance?: Tolerance): Packet;
}

/** What was let pass in a message, which its `errors` do not show. */
export interface Leniency {
  readonly tolerated: readonly DecodeError[];
  /** Whether its Session-Id or a Proxy-Info may be unfit to copy into an answer. */
  readonly doubtsEcho: boolean;
  /** The encoded Session-Id that a rule gave it. */
  readonly usedSessionId: Buffer | undefined;
}

export const NO_ERRORS: readonly DecodeError[] = Object.freeze([]);

function jsonOf(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (Array.isArray(value)) return value.map(jsonOf);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, jsonOf(each)]));
}

/** A packet whose `avps` cost nothing until they are read. */
export class DecodedPacket implements Packet {
  #avps: Avp[] | undefined;
  readonly #source: PacketSource;
  readonly #leniency: Leniency | undefined;

  constructor(
    readonly name: string | undefined,
    readonly header: Header,
    readonly msg: Record<string, unknown> | undefined,
    readonly errors: readonly DecodeError[],
    readonly bin: Buffer,
    readonly transportData: unknown,
    source: PacketSource,
    leniency?: Leniency,
  ) {
    this.#source = source;
    this.#leniency = leniency;
  }

  static sourceOf(packet: object): PacketSource | undefined {
    return #source in packet ? packet.#source : undefined;
  }

  static leniencyOf(packet: object): Leniency | undefined {
    return #leniency in packet ? packet.#leniency : undefined;
  }

  get avps(): Avp[] {
    this.#avps ??= this.#source.avpsOf(this.bin);
    return this.#avps;
  }

  /** JSON has neither bigints nor bytes: they become decimal and hexadecimal strings. */
  toJSON(): unknown {
    const { name, header, msg, errors, bin } = this;
    return jsonOf({ name, header, msg, errors, bin });
  }
}

/** The faults of a packet that rules accepted, and that are therefore not among its `errors`. */
export function toleratedIn(packet: Packet<unknown, unknown>): readonly DecodeError[] {
  return DecodedPacket.leniencyOf(packet)?.tolerated ?? NO_ERRORS;
}
