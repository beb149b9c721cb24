import type { CallOptions, RoutingOptions } from '../../actors/model/call-options.js';
import type { DisconnectOptions, StopOptions } from '../../actors/model/disconnect-options.js';
import type { WaitOptions } from '../../actors/model/wait-options.js';
import { disconnectCause } from '../../actors/peer/disconnect-decision.js';
import {
  anything,
  arrayOf,
  boolean,
  type Check,
  type Checks,
  integer,
  invalid,
  isRecord,
  milliseconds,
  millisecondsOrInfinity,
  mustBe,
  oneOrMany,
  satisfying,
  shape,
  string,
  text,
} from '../../actors/util/checks.js';
import { quote } from '../../actors/util/log.js';
import { isPlainObject } from '../../actors/util/snapshot.js';
import { didYouMean } from '../../dictionaries/suggest.js';

const NAMED_FILTERS = ['none', 'host', 'realm'];

const filter: Check = (value, path) => {
  if (typeof value === 'function') return;
  if (typeof value === 'string') {
    if (NAMED_FILTERS.includes(value)) return;
    invalid(`${path} is the unknown filter ${quote(value)}${didYouMean(value, NAMED_FILTERS)}`);
  }
  if (!isRecord(value)) mustBe(path, "a filter, such as 'realm', { host }, { all: [] } or a function", value);
  const [key, ...others] = Object.keys(value);
  if (key === undefined || others.length > 0)
    invalid(`${path} must have one key; combine filters with { all: [] }`);
  compoundFilter(value, path);
  if (value[key] === undefined) invalid(`${path}.${key} is undefined; 'none' matches every peer`);
};

const compoundFilter = shape({
  host: string,
  realm: string,
  neg: filter,
  all: arrayOf(filter),
  any: arrayOf(filter),
  first: arrayOf(filter),
});

export const signal = satisfying('an AbortSignal', (value) => value instanceof AbortSignal);

export const checkPeer = satisfying(
  'a peer, as events and callbacks give it',
  (value) => isRecord(value) && 'ref' in value,
);

export const routingChecks: Checks<RoutingOptions> = {
  attemptTimeout: (value, path) => (value === Number.POSITIVE_INFINITY ? undefined : integer(1)(value, path)),
  extra: anything,
  filter,
  peer: oneOrMany(checkPeer),
  timeout: millisecondsOrInfinity,
};

export const checkCallOptions = shape({
  ...routingChecks,
  detach: boolean,
  signal,
} satisfies Checks<CallOptions>);

export const checkWaitOptions = shape({
  timeout: millisecondsOrInfinity,
  signal,
  application: text,
  host: text,
  realm: text,
} satisfies Checks<WaitOptions>);

const checkStopOptions = shape({ drain: milliseconds } satisfies Checks<StopOptions>);

/** `stop` may be given as a listener, as in `process.on('SIGTERM', stop)`, so only a plain object is options. */
export function drainIn(options: unknown): number | undefined {
  if (!isPlainObject(options)) return undefined;
  checkStopOptions(options, 'options');
  return typeof options.drain === 'number' ? options.drain : undefined;
}

export const checkDisconnectOptions = shape({
  drain: milliseconds,
  cause: disconnectCause,
} satisfies Checks<DisconnectOptions>);
