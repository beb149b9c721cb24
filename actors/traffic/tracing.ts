import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Packet } from '../../dictionaries/packet.js';
import type { Peer } from '../model/identity.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { isRecord } from '../util/checks.js';

/**
 * What `diameter-actors:request:start` and `diameter-actors:request:end` publish. Both get the same
 * object, so it can key a span.
 */
export interface RequestTrace {
  /** What `createDiameter` returned, to tell apart the nodes of one process. */
  readonly diameter: object;
  readonly service: string;
  readonly direction: 'incoming' | 'outgoing';
  /** The application's alias. Undefined for one that was not negotiated. */
  readonly application: string | undefined;
  readonly request: Pick<Packet<string | undefined, object | undefined>, 'name' | 'header' | 'msg'>;
  /** Milliseconds on the node's clock. */
  readonly startedAt: number;
  /** For an outgoing request, set at the end: the last peer it was sent to. */
  peer: Peer | undefined;
  /** Set at the end, in milliseconds. */
  duration?: number | undefined;
  /** Set at the end, if there was an answer: its Result-Code or Experimental-Result-Code. */
  resultCode?: number | undefined;
  /** Set at the end, if the call or the handler failed. */
  error?: unknown;
}

const start = channel('diameter-actors:request:start');
const end = channel('diameter-actors:request:end');

/** @internal Gives undefined, at almost no cost, while nobody subscribes. */
export function traceStart(
  service: ServiceRuntime,
  direction: RequestTrace['direction'],
  application: string | undefined,
  request: RequestTrace['request'],
  peer: Peer | undefined,
): RequestTrace | undefined {
  if (!start.hasSubscribers && !end.hasSubscribers) return undefined;
  const { owner: diameter, system } = service;
  const startedAt = system.clock.now();
  const trace = { diameter, service: service.name, direction, application, request, startedAt, peer };
  start.publish(trace);
  return trace;
}

/** @internal */
export function traceEnd(service: ServiceRuntime, trace: RequestTrace): void {
  trace.duration = service.system.clock.now() - trace.startedAt;
  end.publish(trace);
}

const isTrace = (message: unknown): message is RequestTrace => isRecord(message) && 'diameter' in message;

/** Calls `listener` as each request of one node ends. Returns a function that unsubscribes. */
export function onRequestEnd(diameter: object, listener: (trace: RequestTrace) => void): () => void {
  const hear = (message: unknown): void => {
    if (isTrace(message) && message.diameter === diameter) listener(message);
  };
  subscribe(end.name, hear);
  return () => void unsubscribe(end.name, hear);
}
