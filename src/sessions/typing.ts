/** How the session applications' types follow from a dictionary. */
import type { ErrorReply } from '../../actors/model/actions.js';
import type {
  AnswerInput,
  AnswerPacket,
  RequestInput,
  RequestName,
  RequestPacket,
} from '../../dictionaries/message-types.js';
import type { ApplicationOptions, RequestHandlers } from '../application-types.js';
import type { CheckedHandler, Refuse } from '../inference.js';

/** `Name`, if the dictionary has that request. */
type Named<D, Name extends string> = Name & RequestName<D>;

/** An untyped dictionary takes any key, which `Omit` would lose. */
type Optional<Avps, Names extends string> = string extends keyof Avps
  ? Avps
  : { [Name in keyof Avps as Name extends Names ? never : Name]: Avps[Name] } & {
      [Name in keyof Avps as Name extends Names ? Name : never]?: Avps[Name];
    };

type Numbering =
  'CC-Request-Type' | 'CC-Request-Number' | 'Accounting-Record-Type' | 'Accounting-Record-Number';

export type Request<D, Name extends string> = RequestPacket<D, Named<D, Name>>;
export type Answer<D, Name extends string> = AnswerPacket<D, Named<D, Name>>;

/** The AVPs of an answer, less those that are filled in. */
export type AnswerAvps<D, Name extends string> = Optional<
  AnswerInput<D, Named<D, Name>>,
  Numbering | 'Result-Code' | 'Auth-Request-Type'
>;

/** What a server's handler returns. */
export type Verdict<D, Name extends string> = AnswerAvps<D, Name> | ErrorReply;

/** The AVPs of a session's first request. */
export type FirstAvps<D, Name extends string> = Optional<
  RequestInput<D, Named<D, Name>>,
  Numbering | 'Session-Id'
>;

/** The AVPs of a later one, where those that are required come from the first. */
export type LaterAvps<D, Name extends string> = Partial<RequestInput<D, Named<D, Name>>>;

/** The request that aborts a session. Gx has no ASR. */
export type AbortName<D> = 'ASR' extends RequestName<D> ? 'ASR' : 'RAR';

/** The arguments of `reauthorize` and `abort`. The AVPs may be left out unless the grammar requires more. */
export type PushArguments<D, Name extends string, Options> =
  Optional<
    RequestInput<D, Named<D, Name>>,
    'Session-Id' | 'Destination-Host' | 'Destination-Realm' | 'Re-Auth-Request-Type'
  > extends infer Avps
    ? Record<never, never> extends Avps
      ? [avps?: Avps, options?: Options]
      : [avps: Avps, options?: Options]
    : never;

/** Refuses a dictionary that lacks the request. */
export type Having<D, Name extends string> =
  Name extends RequestName<D> ? unknown : Record<`This needs a dictionary with the request ${Name}`, never>;

/** Refuses a misspelt option, and a misspelt AVP in what a callback returns. `Results` has those by callback. */
export type CheckedOptions<Given, Options, Results> = {
  [Key in keyof Given]: Key extends keyof Results
    ? CheckedHandler<Given[Key], Results[Key]>
    : Key extends keyof Options
      ? unknown
      : Refuse<'option', Key>;
};

/** What goes under `applications`. Spread it to add options: `{ ...application, routers }`. */
export interface SessionApplication<D> {
  readonly dictionary: D;
  readonly handleRequest: RequestHandlers<D>;
  readonly actor: NonNullable<ApplicationOptions['actor']>;
}
