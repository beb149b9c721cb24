import type { Dictionary, UntypedCommands } from './dictionary.js';
import type { Avp, AvpInput, Packet } from './packet.js';

type Part<T, Key extends string> = T extends { [K in Key]: infer Value } ? Value : never;

/** A dictionary's commands by request name, untyped when the dictionary was loaded at run time. */
export type CommandsOf<D> =
  D extends Dictionary<infer Commands>
    ? unknown extends Commands
      ? UntypedCommands
      : Commands
    : UntypedCommands;

type Command<D, N> = N extends keyof CommandsOf<D> ? CommandsOf<D>[N] : never;

/** The names of a dictionary's requests. */
export type RequestName<D> = keyof CommandsOf<D> & string;

/** The name of the answer to request `N`. */
export type AnswerName<D, N extends RequestName<D> = RequestName<D>> = Part<Command<D, N>, 'answerName'>;

/** The AVPs of request `N` as given to `call`. */
export type RequestInput<D, N extends RequestName<D> = RequestName<D>> = Part<Command<D, N>, 'requestInput'>;

/** The AVPs of the answer to request `N`, as a handler returns them. */
export type AnswerInput<D, N extends RequestName<D> = RequestName<D>> = Part<Command<D, N>, 'answerInput'>;

/** A received request. `name` narrows `msg`. */
export type RequestPacket<D, N extends RequestName<D> = RequestName<D>> = N extends unknown
  ? Packet<N, Part<Command<D, N>, 'request'>>
  : never;

/** An answer with the E bit (RFC 6733 7.2), as decoded. */
export type AnswerMessage = {
  'Session-Id'?: string;
  'Origin-Host': string;
  'Origin-Realm': string;
  'Result-Code': number;
  'Origin-State-Id'?: number;
  'Error-Message'?: string;
  'Error-Reporting-Host'?: string;
  'Failed-AVP'?: { AVP: Avp[] };
  'Experimental-Result'?: { 'Vendor-Id': number; 'Experimental-Result-Code': number };
  'Proxy-Info': { 'Proxy-Host': string; 'Proxy-State': Buffer; AVP: Avp[] }[];
  AVP: Avp[];
};

type Text = string | Uint8Array;

/** An answer with the E bit (RFC 6733 7.2), to encode. */
export type AnswerMessageInput = {
  'Session-Id'?: Text | undefined;
  'Origin-Host'?: Text | undefined;
  'Origin-Realm'?: Text | undefined;
  'Result-Code': number;
  'Origin-State-Id'?: number | undefined;
  'Error-Message'?: Text | undefined;
  'Error-Reporting-Host'?: Text | undefined;
  'Failed-AVP'?: { AVP: readonly AvpInput[] } | undefined;
  'Experimental-Result'?: { 'Vendor-Id': number; 'Experimental-Result-Code': number } | undefined;
  'Proxy-Info'?:
    | readonly { 'Proxy-Host': Text; 'Proxy-State': Text; AVP?: readonly AvpInput[] }[]
    | undefined;
  AVP?: readonly AvpInput[] | undefined;
};

/** `answer-message` with the keys of `Answer` that it lacks, so that they can be read without narrowing. */
type AnswerMessageFor<Answer> = string extends keyof Answer
  ? AnswerMessage & Record<string, unknown>
  : AnswerMessage & { [Key in Exclude<keyof Answer, keyof AnswerMessage>]?: undefined };

/** What comes back for request `N`: its own answer, or `answer-message`. `name` narrows `msg`. */
export type AnswerPacket<D, N extends RequestName<D> = RequestName<D>> = N extends unknown
  ?
      | Packet<AnswerName<D, N>, Part<Command<D, N>, 'answer'>>
      | Packet<'answer-message', AnswerMessageFor<Part<Command<D, N>, 'answer'>>>
  : never;

/** Any message of a dictionary, or a command that it does not define. `name` narrows `msg`. */
export type AnyPacket<D> =
  string extends RequestName<D> ? Packet : RequestPacket<D> | AnswerPacket<D> | Packet<undefined, undefined>;
