/** The options of `startService`. `src/options` checks them. */

import type { CodecOptions } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { Behaviour, Message } from '../../supervision/behaviour.js';
import type { Callbacks } from './callbacks.js';
import type { Capabilities } from './capabilities.js';
import type { Router } from './router.js';
import type { Limits, SharedOptions } from './transport-options.js';

/** The options of an application, apart from its dictionary, state and callbacks. */
export interface ApplicationPolicy {
  /** Whether `pickPeer` sees the current state and can change it. It then runs one at a time. */
  callMutatesState?: boolean;
  /** An answer with errors goes to `handleAnswer` (`callback`), or fails the call, silently if `discard`. */
  answerErrors?: 'callback' | 'report' | 'discard';
  /** Which faulty requests the stack answers itself: those with 3xxx errors (the default), all, or none. */
  requestErrors?: 'answer_3xxx' | 'answer' | 'callback';
  /** Asked in order where each request goes, such as `routingTable()` and `followRedirects()`. */
  routers?: readonly Router[];
}

export interface UntypedApplication extends ApplicationPolicy, Callbacks {
  dictionary: Dictionary;
  state?: unknown;
  actor?(context: ActorContext<unknown>): Behaviour<Message>;
}

/** What a service gives to an application's `actor`. */
export interface ActorContext<Service> {
  readonly service: Service;
  /** The application's key in `applications`, which `call` takes. */
  readonly alias: string;
  /** The options that the service was started with. */
  readonly options: Readonly<ServicePolicy>;
  /** The service's log. It writes only a few records with one `text` in ten seconds, so keep that constant. */
  readonly log: Record<'info' | 'warn' | 'error', (text: string, fields: object) => void>;
  /** Aborted once the service has stopped. An actor that ends before then will be started again. */
  readonly signal: AbortSignal;
}

/** The options of a service, apart from its applications. */
export interface ServicePolicy extends SharedOptions {
  /** What to advertise. The stack fills in all but the identity. */
  capabilities: Partial<Capabilities> & Pick<Capabilities, 'Origin-Host' | 'Origin-Realm'>;
  /** Milliseconds that an async callback may take before it counts as failed. Defaults to 60000. */
  callbackTimeout?: number;
  /** The form of `packet.msg`. Defaults to `object`. */
  decodeFormat?: CodecOptions['decodeFormat'];
  limits?: Limits & {
    /** Calls and relayed requests awaiting answers. */
    maxPendingCalls?: number;
  };
  /** Where a second connection from one Origin-Host is refused; `false` allows it. Defaults to `nodes`. */
  restrictConnections?: Restriction | (() => Restriction);
  /** `[H, N]`: identifiers have H in their top 32 − N bits. Defaults to `[0, 32]`. */
  sequence?: Sequence | (() => Sequence);
  /** The nodes of the cluster that may send requests over this one's connections. Defaults to false. */
  sharePeers?: Nodes;
  /** In which directions the number of each AVP is checked. Defaults to true, for both. */
  strictArities?: CodecOptions['strictArities'];
  /** Whether requests are sent, and served, only where their Destination-Host and -Realm say (RFC 6733 6.1). */
  strictDestination?: boolean;
  /** Whether text AVPs decode to strings rather than Buffers. Defaults to true. */
  stringDecode?: boolean;
  /** Whether application messages are counted. Defaults to true. */
  trafficCounters?: boolean;
  /** The nodes of the cluster whose shared connections this one uses. Defaults to false. */
  useSharedPeers?: Nodes;
}

/** Every other node of the cluster, none, or the named ones. A function gets the names of the others. */
export type Nodes = boolean | readonly string[] | ((nodes: string[]) => boolean | readonly string[]);

/** No node, this one, every node of the cluster, or the named ones. */
export type Restriction = false | 'node' | 'nodes' | readonly string[];

/** The top bits of every identifier, and how many bits are left to count in. */
export type Sequence = readonly [high: number, bits: number];

export interface UntypedServiceOptions extends ServicePolicy {
  applications: Readonly<Record<string, UntypedApplication>>;
}
