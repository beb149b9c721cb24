/** The requests that the stack answers itself, rather than handle or relay them. */
import type { Routing } from '../../dictionaries/codec/index.js';
import type { DecodeError, Packet } from '../../dictionaries/packet.js';
import { identityKey } from '../model/identity.js';
import { COMMON_APPLICATION, isProtocolError, Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import type { TransportRuntime } from '../state/transport-runtime.js';

/** Why the stack refuses a request. `message` goes to the peer and the log, and `why` to the log alone. */
export type Fault = Partial<DecodeError> & { code: number; why?: string };

/** RFC 6733 2.4: every node supports the common application, so there it is the command that is unknown. */
export function unsupported({ header }: Packet): Fault {
  return {
    code:
      header.applicationId === COMMON_APPLICATION
        ? Result.COMMAND_UNSUPPORTED
        : Result.APPLICATION_UNSUPPORTED,
    why: 'Its application was not negotiated on this connection',
  };
}

export const NO_HANDLER: Fault = {
  code: Result.COMMAND_UNSUPPORTED,
  why: 'handleRequest has no handler for it',
};
export const OVERLOADED: Fault = { code: Result.TOO_BUSY, why: 'A limit on requests in hand was reached' };
export const OVER_PEER_LIMIT: Fault = { code: Result.TOO_BUSY, why: 'Its peer is over a limit (peerLimits)' };
export const SHED: Fault = { code: Result.TOO_BUSY, why: 'It could not be answered in time' };
/** Other nodes know a drain by this text, so it must not change. */
export const DRAINING: Fault = { code: Result.TOO_BUSY, message: 'The connection is about to close' };

/** The error to answer with, if a request with errors is not to reach its handler. */
export function faultBeforeHandler(
  { errors }: Packet,
  { options, handleAny }: Application,
  { isRfc3588 }: TransportRuntime,
): Fault | undefined {
  const { requestErrors = 'answer_3xxx' } = options;
  // A handler given by name sees only sound requests, so that its types tell the truth.
  if (!handleAny || (requestErrors === 'answer' && !isRfc3588)) return errors[0];
  return requestErrors === 'callback' ? undefined : errors.find(({ code }) => isProtocolError(code));
}

/** RFC 6733 3: a request without the P bit is neither forwarded nor redirected. */
export const NOT_PROXIABLE: Fault = {
  code: Result.COMMAND_UNSUPPORTED,
  message: 'The request is not proxiable',
};

/** The error to answer with, if a request is not to be relayed (RFC 6733 6.1). */
export function faultBeforeRelay(
  request: Packet,
  routingAvps: Routing,
  transport: TransportRuntime,
): Fault | undefined {
  const inHeader = request.errors.find(
    ({ code, path }) => path.length === 0 && code !== Result.COMMAND_UNSUPPORTED,
  );
  if (inHeader ?? routingAvps.error) return inHeader ?? routingAvps.error;
  if (!request.header.isProxiable) return NOT_PROXIABLE;
  const looped = routingAvps.routeRecords.some((host) => identityKey(host) === transport.hostKey);
  return looped ? { code: Result.LOOP_DETECTED, why: 'A Route-Record names this host' } : undefined;
}

/** RFC 6733 6.1.4: a request that names no destination is for this node, and is never forwarded. */
export const NO_DESTINATION: Fault = {
  code: Result.UNABLE_TO_DELIVER,
  message: 'The request has no Destination-Realm',
};
