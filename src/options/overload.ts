import type {
  Allowance,
  DoicOptions,
  PeerLimit,
  SheddingOptions,
} from '../../actors/model/overload-options.js';
import {
  arrayOf,
  boolean,
  type Check,
  type Checks,
  callable,
  integer,
  invalid,
  isRecord,
  mustBe,
  oneOf,
  orFunction,
  satisfying,
  shape,
  text,
} from '../../actors/util/checks.js';

const peerGroup = orFunction((value, path) => {
  if (Array.isArray(value)) arrayOf(text)(value, path);
  else if (typeof value !== 'boolean')
    mustBe(path, 'true, false, an array of Origin-Hosts or a function', value);
});

/** An object that would do nothing without one of these two keys. */
const withEither =
  (one: string, other: string, checks: Readonly<Record<string, Check>>): Check =>
  (value, path) => {
    shape(checks)(value, path);
    if (isRecord(value) && value[one] === undefined && value[other] === undefined)
      invalid(`${path} must have ${one} or ${other}`);
  };

const allowance = withEither('perSecond', 'inFlight', {
  perSecond: satisfying(
    'a number above 0',
    (value) => typeof value === 'number' && value > 0 && Number.isFinite(value),
  ),
  burst: integer(1),
  inFlight: integer(1),
} satisfies Checks<Allowance>);

export const shedding = shape({
  targetDelay: integer(10, 60_000),
  trustDrmp: peerGroup,
  defaultPriority: integer(0, 15),
  priority: callable,
} satisfies Checks<SheddingOptions>);

export const peerLimits = arrayOf(
  withEither('incoming', 'outgoing', {
    peers: peerGroup,
    shared: boolean,
    incoming: allowance,
    outgoing: allowance,
  } satisfies Checks<PeerLimit>),
);

export const doic = withEither('reactTo', 'reportTo', {
  reactTo: peerGroup,
  forwardedBy: peerGroup,
  reportTo: peerGroup,
  reportTypes: arrayOf(oneOf('host', 'realm')),
} satisfies Checks<DoicOptions>);
