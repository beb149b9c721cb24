/** How `startService` and `call` work out their types. The type-level cleverness is here and in `mistakes.ts`. */
import type { Action, Reply, Retry } from '../actors/model/actions.js';
import type { ServicePolicy } from '../actors/model/service-options.js';
import type { AvpList, CodecOptions } from '../dictionaries/codec/index.js';
import type { Dictionary } from '../dictionaries/dictionary.js';
import type { AnswerInput, AnswerName, RequestName } from '../dictionaries/message-types.js';
import type { ApplicationBehaviour, ApplicationOptions, HandlerResult } from './application-types.js';
import type { Faults, KeysOf, Leaf } from './mistakes.js';

export type DecodeFormat = CodecOptions['decodeFormat'];
export type StrictArities = CodecOptions['strictArities'];

type Loose = Record<string, unknown>;
type At<T, Key> = Key extends keyof T ? T[Key] : unknown;

type Reshaped<D, Msg> = Dictionary<{
  [N in RequestName<D>]: {
    request: Msg;
    requestInput: Loose | AvpList;
    answerName: AnswerName<D, N>;
    answer: Msg;
    answerInput: Loose | AvpList;
  };
}>;

/** A dictionary's types describe the default form of a message. Other options make the types looser. */
type ShapedOne<D, Format, Strings, Arities> = ['object', true, true] extends [
  Format,
  Strings,
  Arities extends 'decode' ? true : Arities,
]
  ? D
  : Reshaped<D, Format extends 'list' ? AvpList : Format extends 'none' ? undefined : Loose>;

export type Shaped<Dicts, Format, Strings, Arities> = {
  [Alias in keyof Dicts]: ShapedOne<Dicts[Alias], Format, Strings, Arities>;
};

type ValueOf<T, Key> = T extends unknown ? (Key extends keyof T ? T[Key] : never) : never;
type Members<T> = Exclude<T extends readonly (infer Each)[] ? Each : T, Leaf>;

/** The keys, at any depth, that `Given` has and `Expected` does not. */
type Strays<Given, Expected, Depth extends unknown[] = []> = Depth['length'] extends 8
  ? never
  : unknown extends Given | Expected
    ? never
    : [Members<Expected>] extends [never]
      ? never
      : StraysIn<Members<Given>, Members<Expected>, Depth>;

type StraysIn<Given, Expected, Depth extends unknown[]> = Given extends Expected | readonly unknown[]
  ? {
      [Key in keyof Given & string]-?: Key extends 'AVP'
        ? never
        : Key extends KeysOf<Expected>
          ? Strays<Given[Key], ValueOf<Expected, Key>, [...Depth, unknown]>
          : Key;
    }[keyof Given & string]
  : never;

type ResultOf<Callback> = Callback extends (...args: never[]) => infer Result ? Awaited<Result> : never;

type AvpsIn<Result> = Result extends Reply<infer Msg> ? Msg : Exclude<Result, Action>;

export type Refuse<What extends string, Names> = [Names] extends [never]
  ? unknown
  : { [Name in Names & string as `Unknown ${What}: ${Name}`]: never };

export type CheckedHandler<Handler, Answer> =
  string extends KeysOf<Answer> ? unknown : Refuse<'AVP', Strays<AvpsIn<ResultOf<Handler>>, Answer>>;

/**
 * Any promise, in a form from which the compiler infers nothing. `startService` lets a handler return one, and leaves
 * what it resolves with to `ExplainedHandler`.
 */
interface SomePromise {
  readonly [Symbol.toStringTag]: string;
  readonly finally: unknown;
}

/**
 * The compiler types a function without parameters before it has inferred the dictionary. So the promise in
 * `() => Promise.reject(error)` or `() => new Promise(…)` takes on every result of an untyped handler, and says
 * nothing of the answer.
 */
type IsUntyped<Result> = [HandlerResult<Loose>, Result] extends [Result, HandlerResult<Loose | AvpList>]
  ? true
  : false;

/** A result that is no object has no AVP to blame. */
type OrNoAnswer<Found> = [Found] extends [never] ? 'Not an answer' : Found;

/** Names the AVP at fault, which the compiler by itself does only many lines down. */
type ExplainedHandler<Handler, Answer> = [ResultOf<Handler>] extends [HandlerResult<Answer>]
  ? CheckedHandler<Handler, Answer>
  : IsUntyped<ResultOf<Handler>> extends true
    ? unknown
    : { [Fault in OrNoAnswer<Faults<AvpsIn<ResultOf<Handler>>, Answer>> & string]: never };

type CheckedHandlers<Handlers, D> = Handlers extends (...args: never[]) => unknown
  ? ExplainedHandler<Handlers, AnswerInput<D>>
  : {
      [N in keyof Handlers]: N extends RequestName<D>
        ? ExplainedHandler<Handlers[N], AnswerInput<D, N>>
        : Refuse<'request', N>;
    };

/** TypeScript lets a function return an object with extra keys, so a misspelt AVP must be looked for. */
type Checked<Given, Dicts> = {
  [Alias in keyof Given]: {
    [Key in keyof Given[Alias]]: Key extends 'handleRequest'
      ? CheckedHandlers<Given[Alias][Key], At<Dicts, Alias>>
      : Key extends keyof ApplicationOptions
        ? unknown
        : // An application with an actor has methods of its own.
          'actor' extends keyof Given[Alias]
          ? unknown
          : Refuse<'option', Key>;
  };
};

/**
 * `ServiceOptions`, arranged for inference. `Dicts` and `States` come from plain values, and then type the
 * callbacks. `Given` is the applications as written, from which their results are read.
 */
export interface InferredOptions<
  Dicts,
  States,
  Given,
  Format extends DecodeFormat,
  Strings extends boolean,
  Arities extends StrictArities,
> extends ServicePolicy {
  decodeFormat?: Format;
  stringDecode?: Strings;
  strictArities?: Arities;
  /** By alias, which is how `call` names one. */
  // The checks come first, so that the compiler prints them first.
  applications: NoInfer<Checked<Given, Shaped<Dicts, Format, Strings, Arities>>> & {
    [Alias in keyof Dicts]: { dictionary: Dicts[Alias] } & ApplicationBehaviour<
      NoInfer<ShapedOne<Dicts[Alias], Format, Strings, Arities>>,
      NoInfer<At<States, Alias>>,
      SomePromise
    >;
  } & { [Alias in keyof States]: { state?: States[Alias] } } & Given;
}

/** What each application's `handleAnswer` and `handleError` return. */
export type CallResults<Given> = {
  [Alias in keyof Given as keyof Given[Alias] & ('handleAnswer' | 'handleError') extends never
    ? never
    : Alias]: {
    answer: 'handleAnswer' extends keyof Given[Alias] ? ResultOf<Given[Alias]['handleAnswer']> : undefined;
    error: 'handleError' extends keyof Given[Alias] ? ResultOf<Given[Alias]['handleError']> : undefined;
  };
};

/** A result that the compiler knows nothing of is taken to leave the answer as it is. */
type Instead<Result, Usual> = unknown extends Result
  ? Usual
  : Result extends undefined | void | Retry
    ? Usual
    : Result;

/** What a call resolves with. */
export type Outcome<Results, Alias, Answer, Detach> = Detach extends true
  ? undefined
  : Instead<At<At<Results, Alias>, 'answer'>, Answer> | Instead<At<At<Results, Alias>, 'error'>, never>;
