import type { Dictionary } from '../dictionary.js';
import { DiameterError } from '../error.js';
import base from '../generated/base.js';
import type {
  AnswerInput,
  AnswerMessageInput,
  AnswerName,
  AnswerPacket,
  AnyPacket,
  RequestInput,
  RequestName,
  RequestPacket,
} from '../message-types.js';
import type { AvpInput, Header, Packet } from '../packet.js';
import { codecFor } from './codec-cache.js';
import { compileTolerance } from './compile-tolerance.js';
import { type CodecOptions, checkKeys, checkOptionNames } from './options.js';
import { checkHeader, encodeRaw } from './raw.js';
import type { ToleranceRules } from './tolerance.js';
import { copyOf, HEADER_BYTES, patchHeader } from './wire.js';
import { describe } from './write-value.js';

/** A message or group in list format. */
export type AvpList = readonly (readonly [name: string, value: unknown])[];

type MessageName<D> = RequestName<D> | (AnswerName<D> & string) | 'answer-message';

/** The request that `N` answers. */
type Answered<D, N> = { [R in RequestName<D>]: N extends AnswerName<D, R> ? R : never }[RequestName<D>];

type InputOf<D, N> =
  | AvpList
  | (N extends RequestName<D>
      ? RequestInput<D, N>
      : N extends 'answer-message'
        ? AnswerMessageInput
        : AnswerInput<D, Answered<D, N>>);

type PacketOf<D, N> =
  string extends RequestName<D>
    ? Packet<string, Record<string, unknown>>
    : N extends RequestName<D>
      ? RequestPacket<D, N>
      : N extends 'answer-message'
        ? Extract<AnswerPacket<D>, { name: N }>
        : AnswerPacket<D, Answered<D, N>>;

type DecodeOptions = Partial<CodecOptions> & {
  /** The faults to accept, by path. They are left out of the packet's `errors`. */
  tolerate?: ToleranceRules | undefined;
};

/** Options under which `msg` has the shape that the dictionary's types describe. */
type TypedOptions = DecodeOptions & {
  decodeFormat?: 'object';
  stringDecode?: true;
  strictArities?: true | 'decode';
};

/**
 * Decodes one message. Faults in it are listed in the packet's `errors`, and `msg` then holds what did decode.
 * The bytes are copied.
 * @throws DiameterError `decode` for fewer than 20 bytes, `invalid_option` for a wrong dictionary or option.
 */
export function decode<D extends Dictionary>(
  dictionary: D,
  bytes: Uint8Array,
  options?: TypedOptions,
): AnyPacket<D>;
/** Decodes one message to a list of `[name, value]` pairs. */
export function decode(
  dictionary: Dictionary,
  bytes: Uint8Array,
  options: DecodeOptions & { decodeFormat: 'list' },
): Packet<string | undefined, AvpList | undefined>;
/** Decodes one message, with options that change the shape of `msg`. */
export function decode(dictionary: Dictionary, bytes: Uint8Array, options?: DecodeOptions): Packet;
export function decode(dictionary: Dictionary, bytes: Uint8Array, options?: DecodeOptions): unknown {
  checkOptionNames(options, 'tolerate');
  const codec = codecFor(dictionary, options);
  const rules = options?.tolerate;
  const { common = base, avpDictionaries } = codec.context.options;
  const tolerance =
    rules === undefined
      ? undefined
      : compileTolerance(rules, [dictionary, ...avpDictionaries, common], 'tolerate');
  if (!(bytes instanceof Uint8Array) || bytes.length < HEADER_BYTES) {
    throw new DiameterError(
      'decode',
      `Expected the 20 or more bytes of a Diameter message, got ${describe(bytes)}`,
    );
  }
  return codec.decode(copyOf(bytes, 0, bytes.length), undefined, tolerance);
}

interface Encodable {
  name?: string | undefined;
  msg?: unknown;
  header?: Partial<Header> | undefined;
  avps?: readonly AvpInput[];
}

const PACKET_KEYS = ['name', 'msg', 'header', 'avps', 'errors', 'bin', 'transportData'];

/**
 * Encodes a message by name. The packet's `bin` has the bytes.
 * @throws DiameterError `encode`, naming the AVP at fault and what was expected.
 */
export function encode<D extends Dictionary, N extends MessageName<D>>(
  dictionary: D,
  name: N,
  msg: NoInfer<InputOf<D, N>>,
  options?: Partial<CodecOptions>,
): PacketOf<D, N>;
/** Encodes a message by name. `header` sets the version, identifiers and flags. */
export function encode<D extends Dictionary, N extends MessageName<D>>(
  dictionary: D,
  message: { name: N; msg: NoInfer<InputOf<D, N>>; header?: Partial<Header> },
  options?: Partial<CodecOptions>,
): PacketOf<D, N>;
/** Encodes exactly this header and these AVPs, whatever the grammar says. */
export function encode<D extends Dictionary>(
  dictionary: D,
  message: { header: Partial<Header>; avps: readonly AvpInput[] },
  options?: Partial<CodecOptions>,
): AnyPacket<D>;
export function encode(dictionary: Dictionary, first: string | Encodable, ...rest: unknown[]): unknown {
  const message: Encodable = typeof first === 'string' ? { name: first, msg: rest.shift() } : first;
  const options = rest[0] as Partial<CodecOptions> | undefined;
  checkOptionNames(options);
  const codec = codecFor(dictionary, options);
  const { name, msg, header = {} }: Encodable = Object(message);
  if (typeof message === 'object' && message !== null) checkKeys(message, PACKET_KEYS, 'key');
  if (msg === undefined && message?.avps) return codec.decode(encodeRaw(header, message.avps, codec));
  if (typeof name !== 'string') {
    throw new DiameterError('encode', 'Expected a message to encode, as { name, msg } or { header, avps }');
  }
  checkHeader(header);
  const bin = codec.encodeAlone(name, msg, header);
  patchHeader(bin, header);
  return codec.decode(bin);
}
