import { Placement } from '../../actors/model/placement.js';
import { isTransport } from '../../actors/model/transport.js';
import type { Limits, SharedOptions, TransportOptions } from '../../actors/model/transport-options.js';
import {
  anything,
  arrayOf,
  boolean,
  type Check,
  type Checks,
  callable,
  integer,
  invalid,
  isRecord,
  milliseconds,
  millisecondsOrInfinity,
  mustBe,
  oneOf,
  oneOrMany,
  orFunction,
  satisfying,
  shape,
  text,
} from '../../actors/util/checks.js';
import { capabilities } from './capabilities.js';
import { usableDictionary } from './dictionary.js';
import { doic, peerLimits, shedding } from './overload.js';

const LONGEST_MESSAGE = 0xffffff;
/** RFC 3539 3.4.1. */
const LEAST_TW = 6000;
const count = integer(1, Number.MAX_SAFE_INTEGER);

export const limitChecks: Checks<Limits> = {
  maxGroupDepth: integer(1, 500),
  maxAvps: count,
  maxErrors: count,
  maxErrorAnswerBytes: integer(20, LONGEST_MESSAGE),
  maxCapxLength: integer(20, LONGEST_MESSAGE),
  maxHandshakes: count,
  maxConnections: count,
  maxUnanswered: count,
  maxUnansweredBytes: count,
  maxHandlingMemory: count,
  maxUnsentBytes: count,
  maxQueuedBytes: count,
  maxPartialBytes: count,
};

export const sharedChecks: Checks<SharedOptions> = {
  avpDictionaries: arrayOf(usableDictionary),
  capabilitiesCb: oneOrMany(callable),
  capxTimeout: milliseconds,
  connectTimer: milliseconds,
  disconnectCb: oneOrMany(callable),
  doic,
  dpaTimeout: milliseconds,
  dprTimeout: milliseconds,
  drain: milliseconds,
  incomingMaxlen: integer(0, LONGEST_MESSAGE),
  lengthErrors: oneOf('exit', 'handle', 'discard'),
  limits: shape(limitChecks),
  overload: oneOf('pause', 'answer', 'shed'),
  peerLimits,
  poolSize: integer(1, 65_535),
  recovery: oneOf('quick', 'paced'),
  shedding,
  spawnOpt: orFunction((value, path) => {
    if (Array.isArray(value))
      invalid(`${path} as a list has no meaning here: it holds options for Erlang processes`);
    if (!(value instanceof Placement)) mustBe(path, 'workerThreads(), clusterNodes() or a function', value);
  }),
  stayAwayTimer: milliseconds,
  strictCapx: boolean,
  strictMbit: oneOf('known', true, false),
  // The paths are checked once the service's dictionaries are known.
  tolerate: orFunction(satisfying('an object of rules by path, or a function that gives one', isRecord)),
  verifyOriginHost: boolean,
  watchdogConfig: shape({ okay: integer(0), suspect: integer(0) }),
  watchdogTimer: orFunction(integer(LEAST_TW)),
};

const transportThatCan =
  (role: 'listen' | 'connect'): Check =>
  (value, path) => {
    if (!isTransport(value)) mustBe(path, 'a transport, such as tcp({ host, port })', value);
    if (!value[role]) invalid(`${path} is the transport ${value.name}, which cannot ${role}`);
    value.check?.(role);
  };

const timed = shape({ transport: transportThatCan('connect'), timeout: millisecondsOrInfinity }, [
  'transport',
]);

const alternatives =
  (check: Check): Check =>
  (value, path) => {
    if (Array.isArray(value) && value.length === 0) invalid(`${path} must have at least one transport`);
    oneOrMany(check)(value, path);
  };

export const transportChecks: Checks<TransportOptions> = {
  ...sharedChecks,
  applications: arrayOf(text),
  capabilities: capabilities([]),
  private: anything,
  listen: alternatives(transportThatCan('listen')),
  connect: alternatives((value, path) =>
    (isRecord(value) && 'transport' in value ? timed : transportThatCan('connect'))(value, path),
  ),
  peerHost: text,
};

const checkShape = shape(transportChecks);

export function checkTransportOptions(options: TransportOptions): void {
  if (isTransport(options)) invalid('addTransport takes { listen: transport } or { connect: transport }');
  checkShape(options, 'options');
  const { listen, connect, peerHost } = options;
  if (!listen === !connect) invalid('options must have either listen or connect');
  if (listen && peerHost !== undefined)
    invalid('options.peerHost is for connect; a listener has capabilitiesCb');
}
