/** Spans for a node's requests. The peer is imported plainly, so that a bundler takes the application's own copy. */
import {
  type Attributes,
  context,
  diag,
  SpanKind,
  SpanStatusCode,
  type TracerProvider,
  trace,
} from '@opentelemetry/api';
import type { RequestTrace } from '../actors/model/request-trace.js';
import { Result } from '../actors/model/wire.js';
import { followRequest, onRequestStart } from '../actors/traffic/tracing.js';
import { type Checks, callable, isRecord, satisfying, shape } from '../actors/util/checks.js';
import { clip, printable } from '../actors/util/log.js';
import { isProtocolError } from '../dictionaries/codec/index.js';
import { DiameterError } from '../dictionaries/error.js';
import { Debug } from './debug/debug.js';
import type { Diameter } from './diameter.js';

/** Options of {@link registerTracing}. */
export interface TracingOptions {
  /** Defaults to the global one. */
  tracerProvider?: TracerProvider | undefined;
  /** Further attributes for a span, as it ends. Without this, a span has no AVP of its request. */
  attributes?: ((request: RequestTrace) => Attributes | undefined) | undefined;
}

/** Running tracing. It closes when its node stops. */
export interface Tracing {
  /** Starts no more spans. Those that have started still end. */
  close(): void;
}

const checkOptions = shape({
  tracerProvider: satisfying('a TracerProvider', (value) => isRecord(value) && 'getTracer' in value),
  attributes: callable,
} satisfies Checks<TracingOptions>);

/** A span's name must come from a small set, so a command code that a peer chose is only an attribute. */
const UNKNOWN_COMMAND = 'Diameter request';

const startAttributes = ({ service, application, request }: RequestTrace): Attributes => ({
  'rpc.system': 'diameter',
  'rpc.service': application,
  'rpc.method': request.name,
  'diameter.service': service,
  'diameter.application_id': request.header.applicationId,
  'diameter.command_code': request.header.commandCode,
});

const endAttributes = ({ request, peer, resultCode, resultVendorId, relayed }: RequestTrace): Attributes => ({
  'diameter.end_to_end_id': request.header.endToEndId,
  'diameter.peer.host': peer && printable(clip(peer.host)),
  'diameter.peer.realm': peer && printable(clip(peer.realm)),
  'diameter.result_code': resultCode,
  'diameter.result_vendor_id': resultVendorId,
  'diameter.relayed': relayed,
});

/** Never an error's message, which a handler may have put a subscriber's number in. */
function errorTypeOf({ direction, error, resultCode, resultVendorId }: RequestTrace): string | undefined {
  if (error instanceof DiameterError) return error.code;
  if (error !== undefined) return error instanceof Error ? error.name : '_OTHER';
  if (resultCode === undefined || resultCode < 3000) return undefined;
  // A server that refuses an unknown user has done its job, as with HTTP's 404.
  const isOwnFault =
    resultVendorId === undefined && (isProtocolError(resultCode) || resultCode === Result.UNABLE_TO_COMPLY);
  return direction === 'outgoing' || isOwnFault ? String(resultCode) : undefined;
}

/** Starts a span for each request that a node sends, handles or relays. */
export function registerTracing(diameter: Diameter, options: TracingOptions = {}): Tracing {
  const node = Debug.nodeOf(diameter);
  checkOptions(options, 'options');
  node.checkRunning();
  const { tracerProvider = trace.getTracerProvider(), attributes } = options;
  const tracer = tracerProvider.getTracer('diameter-actors');

  const unsubscribe = onRequestStart(diameter, (request) =>
    guarded(() => {
      const kind = request.direction === 'outgoing' ? SpanKind.CLIENT : SpanKind.SERVER;
      const name = request.request.name ?? UNKNOWN_COMMAND;
      const span = tracer.startSpan(name, { kind, attributes: startAttributes(request) });
      const active = trace.setSpan(context.active(), span);
      const ended = (): void => {
        guarded(() => span.setAttributes(attributes?.(request) ?? {}));
        guarded(() => {
          span.setAttributes(endAttributes(request));
          const errorType = errorTypeOf(request);
          if (errorType) span.setAttribute('error.type', errorType).setStatus({ code: SpanStatusCode.ERROR });
          span.end();
        });
      };
      followRequest(request, { within: (work) => context.with(active, work), ended });
    }),
  );
  const close = (): void => {
    if (node.onStopped.delete(close)) unsubscribe();
  };
  node.onStopped.add(close);
  return { close };
}

/** What a subscriber of a diagnostics channel throws would end the process. */
function guarded(work: () => unknown): void {
  try {
    work();
  } catch (error) {
    diag.error('diameter-actors could not record a span', error);
  }
}
