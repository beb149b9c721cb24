import { type Codec, codecFor, isRfc3588, Origin } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { DiameterError } from '../../dictionaries/error.js';
import base from '../../dictionaries/generated/base.js';
import type { Actor } from '../../supervision/index.js';
import { Counters } from '../counters.js';
import { Deferred } from '../deferred.js';
import type { WatchdogState } from '../events.js';
import { type Capabilities, identityKey, type TransportRef } from '../identity.js';
import type { TransportOptions } from '../options.js';
import { advertise } from '../peer/capabilities.js';
import type { PeerMessage } from '../peer/peer.js';
import { Queues } from '../peer/queues.js';
import { placementIn } from '../placement/placement.js';
import { baseCodecOptions, overlay, type TransportSettings, transportSettings } from '../settings.js';
import { PartialMessages } from '../transport/partial-messages.js';
import { LostPeers } from '../watchdog/lost-peers.js';
import type { Watchdog } from '../watchdog/watchdog.js';
import { COMMON_APPLICATION } from '../wire.js';
import type { Application } from './application.js';
import type { ServiceRuntime } from './service-runtime.js';
import { Tolerances } from './tolerance.js';

/** The stack's own view of a {@link TransportRef}. */
export type TransportConfig = Omit<TransportRef, 'address'> & { address: TransportRef['address'] };

/** What one transport keeps while its service runs, through any restarts of its actors. */
export class TransportRuntime {
  readonly name: string;
  readonly settings: TransportSettings;
  readonly applications: readonly Application[];
  readonly capabilities: Capabilities;
  readonly origin: Origin;
  readonly hostKey: string;
  /** The dictionary of the application with id 0, or RFC 6733's. */
  readonly common: Dictionary;
  readonly isRfc3588: boolean;
  /** For the messages that the stack handles itself. */
  readonly baseCodec: Codec;
  /** The counts of connections that have ended. */
  readonly counters = new Counters();
  readonly tolerances: Tolerances;
  /** Whether a decoded message may hold values of a user's making. */
  readonly hasCustomCodecs: boolean;
  readonly lostPeers: LostPeers;
  readonly partials: PartialMessages;
  readonly queues: Queues;
  readonly watchdogs = new Set<Watchdog>();
  /** How many watchdogs are in each state. */
  readonly census: Record<WatchdogState, number> = { initial: 0, okay: 0, suspect: 0, down: 0, reopen: 0 };
  /** The peer actors of accepted connections that are still exchanging capabilities, oldest first. */
  readonly handshakes = new Set<Actor<PeerMessage>>();
  /** Settles when it first listens or dials. */
  readonly ready = new Deferred();
  readonly gone = new Deferred();
  /** An estimate of the bytes that the requests being handled take, over all its connections. */
  handlingMemory = 0;
  removed = false;
  /** The `drain` that `removeTransport` was given. */
  removalDrain: number | undefined;
  listening = false;
  hasListened = false;
  lastError: string | undefined;
  actor: Actor | undefined;
  private readonly codecs = new Map<Application, Codec>();

  constructor(
    readonly service: ServiceRuntime,
    readonly ref: TransportConfig,
    options: TransportOptions,
  ) {
    const { applications: aliases, capabilities } = options;
    this.name = `transport:${ref.id}`;
    this.settings = transportSettings(service.options, options);
    this.applications = [...service.applications.values()].filter(
      ({ alias }) => aliases?.includes(alias) ?? true,
    );
    this.capabilities = advertise(overlay(service.options.capabilities, capabilities), this.applications);
    this.origin = new Origin(this.capabilities['Origin-Host'], this.capabilities['Origin-Realm']);
    this.hostKey = identityKey(this.origin.host);
    this.common = this.applications.find(({ id }) => id === COMMON_APPLICATION)?.dictionary ?? base;
    this.isRfc3588 = isRfc3588(this.common);
    this.baseCodec = codecFor(base, baseCodecOptions(this.settings));
    this.tolerances = new Tolerances(service.options, options, service.log);
    this.hasCustomCodecs = [
      ...this.applications.map(({ dictionary }) => dictionary),
      ...this.settings.avpDictionaries,
    ].some(({ avps }) => avps.some(({ custom }) => custom));
    this.lostPeers = new LostPeers(ref.type, this.settings);
    this.partials = new PartialMessages(this.settings.limits.maxPartialBytes);
    this.queues = new Queues(this.settings.limits);
    placementIn(options.spawnOpt)?.check(service);
  }

  /** Why its connections are being closed, as `disconnectCb` is told. */
  get stopReason(): 'application' | 'service' | 'transport' {
    if (this.removed) return 'transport';
    return this.service.node.phase === 'running' ? 'service' : 'application';
  }

  /** How long its connections may drain now that they are being closed. A restart of its actors does not wait. */
  get drain(): number {
    const { service, settings } = this;
    if (this.removed) return this.removalDrain ?? settings.drain;
    return service.phase === 'running' ? 0 : (service.stopDrain ?? settings.drain);
  }

  /** Its connections are already draining for its removal, and a stop may have less time than that. */
  limitDrain(drain = this.settings.drain): void {
    this.removalDrain = Math.min(this.drain, drain);
    for (const { peer, state } of this.watchdogs)
      if (state === 'okay')
        peer?.send({ type: 'peer.disconnect', drain: this.removalDrain, cause: undefined });
  }

  codecOf(application: Application): Codec {
    let codec = this.codecs.get(application);
    if (!codec) {
      const { decodeFormat, stringDecode, strictArities } = this.service.options;
      const options = { ...baseCodecOptions(this.settings), decodeFormat, stringDecode, strictArities };
      codec = codecFor(application.dictionary, { ...options, common: this.common });
      this.codecs.set(application, codec);
    }
    return codec;
  }

  /** Completes a removal or a stop, once the transport's actors have ended. */
  finish(): void {
    this.service.transports.delete(this.ref);
    this.ready.reject(new DiameterError('stopped', 'The transport was stopped before it had started'));
    this.gone.resolve();
  }
}
