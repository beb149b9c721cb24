import type { AsyncResource } from 'node:async_hooks';
import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import { baseResultCodeOf, experimentalVendorOf, resultCodeOf } from '../../dictionaries/codec/index.js';
import { captureContext } from '../../supervision/index.js';
import type { Peer } from '../model/identity.js';
import type { Follower, RequestTrace } from '../model/request-trace.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { isRecord } from '../util/checks.js';

/** @internal For a listener of `onRequestStart`. */
export function followRequest(trace: RequestTrace, follower: Follower): void {
  trace.followers = [...(trace.followers ?? []), follower];
}

/** @internal The context to run a request's callbacks in, if a follower has one for them. */
export const contextOf = (trace: RequestTrace): AsyncResource | undefined =>
  trace.followers?.at(-1)?.within(captureContext);

/** @internal */
export function traceAnswer(trace: RequestTrace, answer: Buffer): void {
  trace.resultCode = resultCodeOf(answer);
  const isExperimental = trace.resultCode !== undefined && baseResultCodeOf(answer) === undefined;
  trace.resultVendorId = isExperimental ? (experimentalVendorOf(answer) ?? 0) : undefined;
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
  if (trace.followers) for (const follower of trace.followers) follower.ended();
}

const isTrace = (message: unknown): message is RequestTrace => isRecord(message) && 'diameter' in message;

type Listener = (trace: RequestTrace) => void;

function listen(name: string | symbol, diameter: object, listener: Listener): () => void {
  const hear = (message: unknown): void => {
    if (isTrace(message) && message.diameter === diameter) listener(message);
  };
  subscribe(name, hear);
  return () => void unsubscribe(name, hear);
}

/** Calls `listener` as each request of one node starts. Returns a function that unsubscribes. */
export const onRequestStart = (diameter: object, listener: Listener): (() => void) =>
  listen(start.name, diameter, listener);

/** The same, as each ends. */
export const onRequestEnd = (diameter: object, listener: Listener): (() => void) =>
  listen(end.name, diameter, listener);
