/** What a service and its worker threads tell each other. */
import type { ProxyOptions } from '../model/actions.js';
import type { ServicePolicy } from '../model/service-options.js';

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
  /** The peer's description, unless it is that of the job before. */
  readonly peer: string | undefined;
  readonly length: number;
}

/** The jobs of one turn. Answers go back singly, so that none is lost with a thread that fails later. */
export interface Batch {
  readonly jobs: readonly Job[];
  /** Their requests, end to end. */
  readonly requests: Uint8Array;
}

export type Report =
  | { readonly type: 'ready' }
  | { readonly type: 'answer'; readonly id: number; readonly answer: Uint8Array }
  | { readonly type: 'discarded'; readonly id: number }
  | { readonly type: 'relay'; readonly id: number; readonly options: ProxyOptions }
  /** A line of pino's JSON. */
  | { readonly type: 'log'; readonly line: string };

/** Bytes to post. A Buffer is often a view of a far larger one, all of which would be cloned. */
export const unshared = (bin: Buffer): Uint8Array => new Uint8Array(bin);
