import type { Dictionary, MessageDefinition } from '../dictionary.js';
import { DiameterError } from '../error.js';
import base from '../generated/base.js';
import type { Avp, DecodeError, Header, Packet } from '../packet.js';
import { didYouMean } from '../suggest.js';
import { DecodedPacket, NO_ERRORS } from './decoded-packet.js';
import { type ErrorDetails, errorAnswer, errorMessageAvp, resultCodeAvp } from './error-answer.js';
import { encodeFailedAvp } from './failed-avp.js';
import { GeneralDecoder } from './general-decoder.js';
import { GeneralEncoder } from './general-encoder.js';
import {
  checkErrorCode,
  forbidsErrorBit,
  headerFaults,
  isSuccess,
  withAnswerHeader,
} from './header-rules.js';
import { type CodecOptions, checkDictionary, resolveOptions } from './options.js';
import type { Origin } from './origin.js';
import { baseResultCodeOf, resultCodeOf } from './scan.js';
import { Context, Grammar, type KnownAvp, type Schema } from './schema.js';
import { type Decode, DecoderGenerator } from './specialised-decoder.js';
import { type Encode, EncoderGenerator } from './specialised-encoder.js';
import { canGenerate } from './specialising.js';
import { applicationAvps, Echo, originAvp } from './stand-ins.js';
import type { Tolerance } from './tolerance.js';
import {
  AvpCode,
  AvpCursor,
  CommandFlag,
  isProtocolError,
  putHeader,
  RELAY_APPLICATION,
  Result,
  readHeader,
} from './wire.js';

const ANSWER_MESSAGE = 'answer-message';
const NO_BYTES = Buffer.alloc(0);

const answerMessageOf = (dictionary: Dictionary): MessageDefinition | undefined =>
  dictionary.messages.find(({ name }) => name === ANSWER_MESSAGE);

/** Where a rule gave a request its Session-Id, the answer has that one too. */
const usedIn = (request: Packet | undefined, code: number): Buffer | undefined =>
  request && code === AvpCode.sessionId ? DecodedPacket.leniencyOf(request)?.usedSessionId : undefined;

/** One message of a codec, with what is built for it on first use. */
class Message {
  #grammar: Grammar | undefined;
  decode: Decode | undefined = undefined;
  encode: Encode | undefined = undefined;
  readonly name: string;
  readonly isRequest: boolean;

  constructor(
    readonly definition: MessageDefinition,
    private readonly schema: Schema,
  ) {
    this.name = definition.name;
    this.isRequest = (definition.flags & CommandFlag.request) !== 0;
  }

  get grammar(): Grammar {
    const kind = this.isRequest ? 'request' : 'answer';
    this.#grammar ??= new Grammar(this.name, this.definition.rules, this.schema, kind);
    return this.#grammar;
  }
}

/** Decodes and encodes the messages of one dictionary. Get one from `codecFor`. */
export class Codec {
  readonly context: Context;
  private readonly byName = new Map<string, Message>();
  private readonly requests = new Map<number, Message>();
  private readonly answers = new Map<number, Message>();
  private readonly answerMessage: Message;
  private readonly applicationId: number;
  private readonly applicationAvps: ReadonlyMap<number, Buffer>;
  private readonly isRelay: boolean;
  private readonly decoders: DecoderGenerator | undefined;
  private readonly encoders: EncoderGenerator | undefined;

  /** With `specialise` false, the general codec does all the work. */
  constructor(
    readonly dictionary: Dictionary,
    given?: Partial<CodecOptions>,
    specialise = canGenerate,
  ) {
    checkDictionary(dictionary);
    const options = resolveOptions(given);
    const common = options.common ?? (answerMessageOf(dictionary) ? dictionary : base);
    this.context = new Context(dictionary, answerMessageOf(common) ? common : base, options);
    for (const definition of dictionary.messages) {
      if (definition.code === undefined) continue;
      const message = new Message(definition, this.context.own);
      this.byName.set(message.name, message);
      (message.isRequest ? this.requests : this.answers).set(definition.code, message);
    }
    const answerMessage = (answerMessageOf(common) ?? answerMessageOf(base)) as MessageDefinition;
    this.answerMessage = new Message(answerMessage, this.context.common);
    this.byName.set(ANSWER_MESSAGE, this.answerMessage);
    this.applicationId = dictionary.id ?? 0;
    this.applicationAvps = applicationAvps(dictionary);
    this.isRelay = dictionary.id === RELAY_APPLICATION;
    this.decoders = specialise ? new DecoderGenerator(this.context) : undefined;
    this.encoders = specialise ? new EncoderGenerator(this.context, this.applicationAvps) : undefined;
  }

  requestNamed(name: string): MessageDefinition | undefined {
    const message = this.byName.get(name);
    return message?.isRequest ? message.definition : undefined;
  }

  answerTo(commandCode: number): MessageDefinition | undefined {
    return this.answers.get(commandCode)?.definition;
  }

  /** Never throws. The packet owns `bin`, which has at least 20 bytes. */
  decode(bin: Buffer, transportData?: unknown, tolerance?: Tolerance): Packet {
    const header = readHeader(bin);
    const message = this.messageOf(header);
    const { length } = bin;
    const soundHeader =
      header.length === length &&
      length % 4 === 0 &&
      header.version === 1 &&
      !(header.isError && (header.isRequest || (message && isSuccess(baseResultCodeOf(bin)))));
    const rules = message && tolerance?.at(message.name);
    if (soundHeader && message && this.decoders) {
      message.decode ??= this.decoders.messageDecoderOf(message.grammar);
      const msg = message.decode(bin, this.polices(message), rules !== undefined);
      if (msg !== undefined) {
        const fields = this.context.options.decodeFormat === 'none' ? undefined : (msg as Packet['msg']);
        return new DecodedPacket(message.name, header, fields, NO_ERRORS, bin, transportData, this);
      }
    }
    if (message) return this.decodeAs(message, header, bin, transportData, rules);
    const errors =
      soundHeader && this.isRelay
        ? NO_ERRORS
        : headerFaults(header, length, !this.isRelay).slice(0, this.context.options.maxErrors);
    return new DecodedPacket(undefined, header, undefined, errors, bin, transportData, this);
  }

  /**
   * Like `decode`, for the answer to a call. Peers often leave their command's required AVPs out of a failure
   * without setting the E bit. If nothing else is wrong with such an answer, it is an `answer-message`.
   */
  decodeAnswer(bin: Buffer, transportData?: unknown, tolerance?: Tolerance): Packet {
    const packet = this.decode(bin, transportData, tolerance);
    const { name, header, errors } = packet;
    if (errors.length === 0 || name === undefined || header.isRequest || header.isError) return packet;
    const resultCode = resultCodeOf(bin) ?? 0;
    const onlyLacks = errors.every(({ code, path }) => code === Result.missingAvp && path.length === 1);
    if (resultCode < 3000 || !onlyLacks) return packet;
    // The type of an answer-message promises a Result-Code, so an Experimental-Result-Code stands in for it.
    const whole = baseResultCodeOf(bin) === undefined ? Buffer.concat([bin, resultCodeAvp(resultCode)]) : bin;
    const rules = tolerance?.at(name) ?? tolerance?.at(ANSWER_MESSAGE);
    const failure = this.decodeAs(this.answerMessage, header, bin, transportData, rules, whole);
    return failure.errors.length === 0 ? failure : packet;
  }

  avpsOf(bin: Buffer): Avp[] {
    const message = this.messageOf(readHeader(bin));
    const grammar = message?.grammar ?? this.context.anyMessage;
    const avps: Avp[] = [];
    new GeneralDecoder(this.context).read(
      grammar,
      new AvpCursor(bin),
      !!message && this.polices(message),
      undefined,
      avps,
    );
    return avps;
  }

  encodeRequest(name: string, msg: unknown, origin: Origin, hopByHopId: number, endToEndId: number): Buffer {
    const message = this.named(name, true);
    const { flags, code = 0 } = message.definition;
    return putHeader(
      this.body(message, msg, origin),
      flags,
      code,
      this.applicationId,
      hopByHopId,
      endToEndId,
    );
  }

  encodeAnswer(request: Packet, name: string, msg: unknown, origin: Origin): Buffer {
    const message = this.answerNamed(name, request);
    const bin = this.body(message, msg, origin, request);
    const isError = this.isErrorAnswer(message, bin) && !forbidsErrorBit(baseResultCodeOf(bin));
    return withAnswerHeader(bin, request, isError);
  }

  /** A request or an answer on its own: no origin, no request to take from, and identifiers of zero. */
  encodeAlone(name: string, msg: unknown, header: Partial<Header>): Buffer {
    const message = this.named(name);
    const bin = this.body(message, msg, undefined);
    const { flags, code } = message.definition;
    const errorBit = !message.isRequest && this.isErrorAnswer(message, bin) ? CommandFlag.error : 0;
    const applicationId = (code === undefined ? header.applicationId : undefined) ?? this.applicationId;
    return putHeader(bin, flags | errorBit, code ?? header.commandCode ?? 0, applicationId, 0, 0);
  }

  /**
   * The command's own answer, reporting `error`. Required AVPs that `msg` lacks come from the request.
   * Where the request lacks them too, it is an `answer-message` (RFC 6733 7.1.5), which the peer can decode.
   */
  encodeFailure(
    request: Packet,
    name: string,
    msg: unknown,
    origin: Origin,
    error: DecodeError,
    errorMessage?: string,
  ): Buffer {
    const { context } = this;
    const message = this.answerNamed(name, request);
    const limit = context.options.maxErrorAnswerBytes;
    const echo = new Echo(context, request.bin, false);
    const overrides = new Map<number, Buffer>([
      [AvpCode.resultCode, resultCodeAvp(error.code)],
      [AvpCode.experimentalResult, NO_BYTES],
      [AvpCode.failedAvp, NO_BYTES],
    ]);
    let complete = true;
    let explanation: Buffer | undefined;
    const echoed = (avp: KnownAvp): Buffer | undefined => {
      const bytes = echo.first(avp, limit);
      if (!bytes) complete = false;
      return bytes;
    };
    const encode = (): Buffer =>
      new GeneralEncoder(context, name).message(message.grammar, msg ?? {}, {
        standIn: (code, required) =>
          code === AvpCode.errorMessage
            ? explanation
            : (this.standIn(code, required, origin) ?? echo.base(code, limit) ?? usedIn(request, code)),
        failure: { overrides, echo: echoed },
      });
    const mayBeError = !forbidsErrorBit(error.code);
    const errorBit = mayBeError && (message === this.answerMessage || isProtocolError(error.code));
    let bin = encode();
    const failed = error.avp ? encodeFailedAvp(error.avp, limit - bin.length) : NO_BYTES;
    // RFC 3588 allows the E bit only with a protocol error.
    if (!failed || bin.length > limit || !(complete || errorBit || context.rfc3588)) {
      return this.encodeError(request, origin, error.code, {
        failedAvp: error.avp,
        errorMessage,
        errorBit: mayBeError,
      });
    }
    const text = errorMessageAvp(errorMessage);
    if (text && bin.length + failed.length + text.length <= limit) explanation = text;
    if (failed.length > 0 || explanation) {
      overrides.set(AvpCode.failedAvp, failed);
      bin = encode();
    }
    return withAnswerHeader(bin, request, errorBit);
  }

  /** An `answer-message` for any request, however broken. */
  encodeError(request: Packet, origin: Origin, resultCode: number, details: ErrorDetails = {}): Buffer {
    const bin = errorAnswer(this.context, request.bin, origin, resultCode, details);
    return withAnswerHeader(bin, request, details.errorBit ?? true);
  }

  /** By the general decoder, which reads the AVPs of `read`. */
  private decodeAs(
    message: Message,
    header: Header,
    bin: Buffer,
    transportData: unknown,
    rules: Tolerance | undefined,
    read = bin,
  ): Packet {
    const errors = headerFaults(header, bin.length, false).slice(0, this.context.options.maxErrors);
    const decoder = new GeneralDecoder(this.context, errors, 0, this.decoders);
    if (header.isError && !header.isRequest) checkErrorCode(this.context, bin, decoder.faults, rules);
    const msg = decoder.read(message.grammar, new AvpCursor(read), this.polices(message), rules);
    const { faults, doubtsEcho, usedSessionId } = decoder;
    const leniency = { tolerated: faults.tolerated, doubtsEcho, usedSessionId };
    const fields = msg as Packet['msg'];
    return new DecodedPacket(message.name, header, fields, errors, bin, transportData, this, leniency);
  }

  private messageOf({ isRequest, isError, commandCode }: Header): Message | undefined {
    if (this.isRelay) return undefined;
    if (isRequest) return this.requests.get(commandCode);
    return isError ? this.answerMessage : this.answers.get(commandCode);
  }

  /** Redirect-Host and the command's own AVPs are normal in an `answer-message`, whose grammar lacks them. */
  private polices(message: Message): boolean {
    return this.context.options.strictMbit !== false && message !== this.answerMessage;
  }

  private isErrorAnswer(message: Message, bin: Buffer): boolean {
    return message === this.answerMessage || isProtocolError(baseResultCodeOf(bin));
  }

  private named(name: string, isRequest?: boolean): Message {
    const message = this.byName.get(name);
    if (message && message.isRequest === (isRequest ?? message.isRequest)) return message;
    const fitting = [...this.byName.values()].filter(
      (each) => each.isRequest === (isRequest ?? each.isRequest),
    );
    const kind = isRequest === undefined ? 'message' : isRequest ? 'request' : 'answer';
    const hint = didYouMean(
      String(name),
      fitting.map((each) => each.name),
    );
    const problem = `Dictionary ${this.dictionary.name} has no ${kind} named ${JSON.stringify(String(name))}`;
    throw new DiameterError('encode', problem + hint);
  }

  private answerNamed(name: string, { header }: Packet): Message {
    const message = this.named(name, false);
    if ((message.definition.code ?? header.commandCode) === header.commandCode) return message;
    throw new DiameterError('encode', `${name} is not the answer to command ${header.commandCode}`);
  }

  private standIn(code: number, required: boolean, origin: Origin | undefined): Buffer | undefined {
    return originAvp(origin, code) ?? (required ? this.applicationAvps.get(code) : undefined);
  }

  /** The message with its header still blank. */
  private body(message: Message, msg: unknown, origin: Origin | undefined, request?: Packet): Buffer {
    const trusted =
      !request ||
      (request.errors.length === 0 &&
        request.name !== undefined &&
        !DecodedPacket.leniencyOf(request)?.doubtsEcho);
    if (trusted && this.encoders) {
      message.encode ??= this.encoders.messageEncoderOf(message.grammar);
      const bin = message.encode(msg, origin, request?.bin);
      if (bin) return bin;
    }
    const echo = request && new Echo(this.context, request.bin, trusted);
    return new GeneralEncoder(this.context, message.name).message(message.grammar, msg, {
      standIn: (code, required) =>
        this.standIn(code, required, origin) ?? echo?.base(code) ?? usedIn(request, code),
    });
  }
}
