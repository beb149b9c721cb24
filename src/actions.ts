/** The functions whose results tell the stack what to do with a request. */

import {
  type ActionOptions,
  type AnswerMessageOptions,
  Discard,
  type DiscardOptions,
  ErrorReply,
  type ProxyOptions,
  Relay,
  type RelayOptions,
  Reply,
  type ReplyOptions,
  Retry,
  type RetryOptions,
} from '../actors/model/actions.js';
import { copyEdit } from '../actors/traffic/edits.js';
import {
  anything,
  arrayOf,
  type Checks,
  callable,
  integer,
  isInteger,
  mustBe,
  shape,
  string,
} from '../actors/util/checks.js';
import { isPlainObject, snapshot } from '../actors/util/snapshot.js';
import { routingChecks } from './options/call.js';
import { copyRouting } from './options/copies.js';

const NO_OPTIONS = Object.freeze({});
const hooks: Checks<ActionOptions> = { eval: callable, evalPacket: callable };
const errorList = arrayOf(
  shape({ code: integer(0), avp: anything, path: anything, message: anything }, ['code']),
);

const checkReply = shape({
  ...hooks,
  header: anything,
  errors: (value, path) => (value === false ? undefined : errorList(value, path)),
  transportData: anything,
} satisfies Checks<ReplyOptions>);

/** Answers with these AVPs, or with the bytes of a whole answer, whose identifiers are then set. */
export function reply<Msg extends object = never>(
  answer: Msg | Uint8Array,
  options: ReplyOptions = NO_OPTIONS,
): Reply<Msg> {
  checkReply(options, 'reply options');
  return new Reply(
    answer,
    options === NO_OPTIONS ? options : { ...options, header: snapshot(options.header) },
  );
}

const checkAnswerMessage = shape({
  ...hooks,
  errorMessage: string,
  failedAvp: anything,
  avps: arrayOf(anything),
} satisfies Checks<AnswerMessageOptions>);

/** Answers with an `answer-message`, which has the E bit. RFC 6733 allows it 3xxx and 5xxx, and RFC 3588 only 3xxx. */
export function answerMessage(resultCode: number, options: AnswerMessageOptions = NO_OPTIONS): ErrorReply {
  if (!isInteger(resultCode, 3000, 3999) && !isInteger(resultCode, 5000, 5999)) {
    mustBe('The Result-Code of an answer-message', '3xxx or 5xxx', resultCode);
  }
  checkAnswerMessage(options, 'answerMessage options');
  return new ErrorReply(
    resultCode,
    options === NO_OPTIONS ? options : { ...options, avps: snapshot(options.avps) },
  );
}

const relayChecks: Checks<RelayOptions> = { ...hooks, ...routingChecks };
const checkRelay = shape(relayChecks);

/**
 * Forwards the request with a Route-Record appended, and passes its answer back. A loop gets 3005, and a
 * request that cannot be delivered 3002.
 */
export function relay(options: RelayOptions = NO_OPTIONS): Relay {
  checkRelay(options, 'relay options');
  return new Relay(options === NO_OPTIONS ? options : copyRouting(options));
}

const checkProxy = shape({
  ...relayChecks,
  request: anything,
  answer: callable,
} satisfies Checks<ProxyOptions>);

/** Like {@link relay}, with changes to the request, the answer or both. */
export function proxy(options: ProxyOptions = NO_OPTIONS): Relay {
  checkProxy(options, 'proxy options');
  const copy = copyRouting(options);
  if (isPlainObject(options.request)) copy.request = copyEdit(options.request);
  return new Relay(copy);
}

const checkDiscard = shape({ eval: callable, reason: anything } satisfies Checks<DiscardOptions>);

/** From `handleRequest`, sends no answer. From `prepareRequest` or `prepareRetransmit`, sends no request. */
export function discard(options: DiscardOptions = NO_OPTIONS): Discard {
  checkDiscard(options, 'discard options');
  return new Discard({ ...options });
}

const { attemptTimeout, extra, filter, peer } = routingChecks;
const checkRetry = shape({ attemptTimeout, extra, filter, peer } satisfies Checks<RetryOptions>);

/**
 * Sends the request to a peer that has not had it. If there is none, the answer or the error stands. From
 * `handleAnswer` the same timeout runs on. From `handleError` it is a failover, and a timeout starts afresh.
 */
export function retry(options: RetryOptions = NO_OPTIONS): Retry {
  checkRetry(options, 'retry options');
  return new Retry(copyRouting(options));
}
