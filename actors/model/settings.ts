import { type CodecOptions, defaultCodecOptions } from '../../dictionaries/codec/index.js';
import { invalid, isInteger } from '../util/checks.js';
import { listOf, overlay } from '../util/merge.js';
import type { SheddingOptions } from './overload-options.js';
import type { Sequence, ServicePolicy } from './service-options.js';
import type { Transport } from './transport.js';
import { isTransport } from './transport.js';
import type {
  CapabilitiesCallback,
  DisconnectCallback,
  Limits,
  SharedOptions,
  TimedTransport,
  TransportOptions,
} from './transport-options.js';

const MEGABYTE = 2 ** 20;

export const DEFAULT_CALL_TIMEOUT = 5000;
export const DEFAULT_CALLBACK_TIMEOUT = 60_000;
export const DEFAULT_MAX_PENDING_CALLS = 100_000;
export const DEFAULT_TARGET_DELAY = 100;
export const DEFAULT_TW = 30_000;
const DEFAULT_DPA_TIMEOUT = 1000;

const DEFAULT_LIMITS: Required<Limits> = {
  maxGroupDepth: defaultCodecOptions.maxGroupDepth,
  maxAvps: defaultCodecOptions.maxAvps,
  maxErrors: defaultCodecOptions.maxErrors,
  maxErrorAnswerBytes: defaultCodecOptions.maxErrorAnswerBytes,
  maxCapxLength: 65_536,
  maxHandshakes: 2048,
  maxConnections: 16_384,
  maxPartialBytes: 128 * MEGABYTE,
  maxUnanswered: 10_000,
  maxUnansweredBytes: 16 * MEGABYTE,
  maxHandlingMemory: 128 * MEGABYTE,
  maxUnsentBytes: 16 * MEGABYTE,
  maxQueuedBytes: 64 * MEGABYTE,
};

/** A transport's options, over its service's, over the defaults. */
export interface TransportSettings
  extends Required<
    Omit<
      SharedOptions,
      'capabilitiesCb' | 'disconnectCb' | 'doic' | 'limits' | 'spawnOpt' | 'tolerate' | 'watchdogConfig'
    >
  > {
  capabilitiesCb: readonly CapabilitiesCallback[];
  disconnectCb: readonly DisconnectCallback[];
  doic: SharedOptions['doic'];
  limits: Required<Limits>;
  spawnOpt: SharedOptions['spawnOpt'];
  tolerate: SharedOptions['tolerate'];
  watchdogConfig: { okay: number; suspect: number };
  alternatives: readonly Required<TimedTransport>[];
  peerHost: string | undefined;
}

export const drainOf = ({ drain, dpaTimeout }: SharedOptions): number =>
  drain ?? dpaTimeout ?? DEFAULT_DPA_TIMEOUT;

export function transportSettings(service: ServicePolicy, transport: TransportOptions): TransportSettings {
  const given = overlay<SharedOptions>({}, service, transport);
  const capxTimeout = given.capxTimeout ?? 10_000;
  const connectTimer = given.connectTimer ?? (transport.listen ? 60_000 : 30_000);
  return {
    avpDictionaries: given.avpDictionaries ?? [],
    capabilitiesCb: listOf(given.capabilitiesCb),
    capxTimeout,
    connectTimer,
    disconnectCb: listOf(given.disconnectCb),
    doic: given.doic,
    dpaTimeout: given.dpaTimeout ?? DEFAULT_DPA_TIMEOUT,
    dprTimeout: given.dprTimeout ?? 5000,
    drain: drainOf(given),
    incomingMaxlen: given.incomingMaxlen ?? 0xffffff,
    lengthErrors: given.lengthErrors ?? 'exit',
    limits: overlay(DEFAULT_LIMITS, service.limits, transport.limits),
    overload: given.overload ?? 'pause',
    peerLimits: given.peerLimits ?? [],
    poolSize: given.poolSize ?? 1,
    recovery: given.recovery ?? 'quick',
    shedding: overlay<SheddingOptions>({}, service.shedding, transport.shedding),
    spawnOpt: given.spawnOpt,
    stayAwayTimer: given.stayAwayTimer ?? 10 * connectTimer,
    strictCapx: given.strictCapx ?? true,
    strictMbit: given.strictMbit ?? 'known',
    tolerate: given.tolerate,
    verifyOriginHost: given.verifyOriginHost ?? false,
    watchdogConfig: overlay({ okay: 3, suspect: 1 }, service.watchdogConfig, transport.watchdogConfig),
    watchdogTimer: given.watchdogTimer ?? DEFAULT_TW,
    alternatives: listOf<Transport | TimedTransport>(transport.listen ?? transport.connect).map((each) =>
      isTransport(each)
        ? { transport: each, timeout: capxTimeout }
        : { transport: each.transport, timeout: each.timeout ?? capxTimeout },
    ),
    peerHost: transport.peerHost,
  };
}

/** The codec options for the messages that the stack handles itself, which it needs as objects. */
export function baseCodecOptions({
  strictMbit,
  avpDictionaries,
  limits,
}: TransportSettings): Partial<CodecOptions> {
  const { maxGroupDepth, maxAvps, maxErrors, maxErrorAnswerBytes } = limits;
  return { strictMbit, avpDictionaries, maxGroupDepth, maxAvps, maxErrors, maxErrorAnswerBytes };
}

/** The service's `sequence`, evaluated and checked. */
export function sequenceOf({ sequence = [0, 32] }: ServicePolicy): Sequence {
  const given = typeof sequence === 'function' ? sequence() : sequence;
  const [high = -1, bits = -1] = Array.isArray(given) && given.length === 2 ? given : [];
  if (isInteger(bits, 0, 32) && isInteger(high, 0, 2 ** (32 - bits) - 1)) return [high, bits];
  return invalid('options.sequence must be [H, N], with N from 0 to 32 and H from 0 to 2^(32 - N) - 1');
}
