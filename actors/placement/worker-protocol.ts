/** What a service and its worker threads tell each other. */
import type { ProxyOptions } from '../actions.js';
import type { ServicePolicy } from '../options.js';

export interface WorkerSetup {
  /** The URL of the user's module. */
  readonly module: string;
  readonly service: string;
  /** Those of the service's options that bear on a handler. */
  readonly options: Pick<
    ServicePolicy,
    'capabilities' | 'callbackTimeout' | 'decodeFormat' | 'limits' | 'strictArities' | 'stringDecode'
  >;
}

export interface Job {
  readonly id: number;
  readonly alias: string;
  /** The peer's description. */
  readonly peer: string;
  readonly request: Uint8Array;
}

export type Report =
  | { readonly type: 'ready' }
  | { readonly type: 'answer'; readonly id: number; readonly answer: Uint8Array }
  | { readonly type: 'discarded'; readonly id: number }
  | { readonly type: 'relay'; readonly id: number; readonly options: ProxyOptions }
  /** A line of pino's JSON. */
  | { readonly type: 'log'; readonly line: string };

/** Bytes to post. A Buffer is often a view of a far larger one, all of which would be cloned. */
export const alone = (bin: Buffer): Uint8Array => new Uint8Array(bin);
