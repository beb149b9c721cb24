import type { CodecOptions } from '../../dictionaries/codec/index.js';
import { type Codec, codecFor, isRfc3588, Origin } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { DiameterError } from '../../dictionaries/error.js';
import base from '../../dictionaries/generated/base.js';
import type { Actor } from '../../supervision/index.js';
import type { Capabilities } from '../model/capabilities.js';
import { Counters } from '../model/counters.js';
import type { WatchdogState } from '../model/events.js';
import { identityKey, type TransportRef } from '../model/identity.js';
import type { PeerMessage } from '../model/messages.js';
import type { UntypedServiceOptions } from '../model/service-options.js';
import { baseCodecOptions, type TransportSettings, transportSettings } from '../model/settings.js';
import type { TransportOptions } from '../model/transport-options.js';
import { COMMON_APPLICATION } from '../model/wire.js';
import { PartialMessages } from '../transport/partial-messages.js';
import { Deferred } from '../util/deferred.js';
import type { Log } from '../util/log.js';
import { overlay } from '../util/merge.js';
import { advertise } from './advertise.js';
import type { Application } from './application.js';
import type { Connection } from './connection.js';
import { LostPeers } from './lost-peers.js';
import { Queues } from './queues.js';
import { Tolerances } from './tolerance.js';

/** The stack's own view of a {@link TransportRef}. */
export type TransportConfig = Omit<TransportRef, 'address'> & { address: TransportRef['address'] };

/** What one watchdog shows of itself. It alone writes its row. */
export interface WatchdogRow {
  readonly self: Actor;
  readonly transport: TransportRuntime;
  readonly state: WatchdogState;
  /** The Origin-Host of its last peer. */
  readonly name: string | undefined;
  readonly peer: Actor<PeerMessage> | undefined;
  readonly connection: Connection | undefined;
}

/** What a transport takes from its service. */
interface ServiceDefaults {
  readonly options: UntypedServiceOptions;
  readonly applications: ReadonlyMap<string, Application>;
  readonly log: Log;
}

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
  readonly tolerances: Tolerances;
  /** Whether a decoded message may hold values of a user's making. */
  readonly hasCustomCodecs: boolean;
  readonly partials: PartialMessages;
  readonly queues: Queues;
  /** Settles when it first listens or dials. */
  readonly ready = new Deferred();
  readonly gone = new Deferred();

  // Written by the registry.
  removed = false;
  /** The `drain` that `removeTransport` was given. */
  removalDrain: number | undefined = undefined;

  // Written by its listener or dialler.
  actor: Actor | undefined = undefined;
  listening = false;
  hasListened = false;

  // Written by its watchdogs.
  readonly watchdogs = new Set<WatchdogRow>();
  /** How many watchdogs are in each state. */
  readonly census: Record<WatchdogState, number> = { initial: 0, okay: 0, suspect: 0, down: 0, reopen: 0 };
  readonly lostPeers: LostPeers;

  // Written by its peer actors.
  /** Those of accepted connections that are still exchanging capabilities, oldest first. */
  readonly handshakes = new Set<Actor<PeerMessage>>();
  /** The counts of each that lives, and the sum for those that have ended. */
  readonly liveCounters = new Map<Actor, Counters>();
  readonly counters = new Counters();

  /** Written by its handlers: an estimate of the bytes that their requests take. */
  handlingMemory = 0;
  /** Written by the service actor. */
  lastError: string | undefined = undefined;

  private readonly codecs = new Map<Application, Codec>();
  private readonly formatOptions: Partial<CodecOptions>;

  constructor(
    service: ServiceDefaults,
    readonly ref: TransportConfig,
    options: TransportOptions,
  ) {
    const { decodeFormat, stringDecode, strictArities } = service.options;
    this.formatOptions = { decodeFormat, stringDecode, strictArities };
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
  }

  /** Its connections are already draining for its removal, and a stop may have less time than that. */
  limitDrain(drain = this.settings.drain): void {
    this.removalDrain = Math.min(this.removalDrain ?? this.settings.drain, drain);
    for (const { peer, state } of this.watchdogs)
      if (state === 'okay')
        peer?.send({ type: 'peer.disconnect', drain: this.removalDrain, cause: undefined });
  }

  codecOf(application: Application): Codec {
    let codec = this.codecs.get(application);
    if (!codec) {
      const options = { ...baseCodecOptions(this.settings), ...this.formatOptions };
      codec = codecFor(application.dictionary, { ...options, common: this.common });
      this.codecs.set(application, codec);
    }
    return codec;
  }

  finish(): void {
    this.ready.reject(new DiameterError('stopped', 'The transport was stopped before it had started'));
    this.gone.resolve();
  }
}
