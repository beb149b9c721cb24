/** The record of one request from a peer, and what the log and the counters are told of it. */
import { toleratedIn } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Actor } from '../../supervision/index.js';
import type { ReplyOptions } from '../model/actions.js';
import type { CommandCounters } from '../model/counters.js';
import type { HandlerMessage } from '../model/request-messages.js';
import type { Application } from '../state/application.js';
import type { RequestSource } from '../state/request-source.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { runLogged } from '../util/log.js';
import { type Exchange, reportsRequestError } from './answers.js';
import { isForOtherHost } from './destination.js';

/** What never changes once a handler has started. The handler is itself this record, which saves an object. */
export interface Incoming extends Exchange {
  readonly service: ServiceRuntime;
  readonly source: RequestSource;
  /** Undefined if the request's application was not negotiated. */
  readonly application: Application | undefined;
  readonly self: Actor<HandlerMessage>;
  /** The command's name, or else its code. */
  readonly name: string;
}

export const logFieldsOf = ({ source, self }: Incoming): object => ({
  peer: source.peer.host,
  actor: self.id,
});

/** Gives the row, in which the answer is to be counted too. */
export function countRequest({ request, application, source }: Incoming): CommandCounters {
  const { name, header, errors } = request;
  const row = source.counters.of(application?.id, application && name ? header.commandCode : undefined);
  row.requestsReceived++;
  if (header.isRetransmitted) row.retransmissionsReceived++;
  if (errors.length > 0) row.errors++;
  if (source.tolerance && toleratedIn(request).length > 0) row.tolerated++;
  return row;
}

/** Logs what the author of a reply may not expect: an error took its place, or the request was another host's. */
export function reportReply(incoming: Incoming, answer: unknown, options: ReplyOptions): void {
  const { service, source, request, transport } = incoming;
  if (reportsRequestError(request, answer, options))
    service.faults.refused(source.peer, request, request.errors[0]?.code ?? 0, undefined);
  if (service.servedOtherHost || source.isStandIn || !isForOtherHost(request, transport)) return;
  service.servedOtherHost = true;
  const remedy = service.options.strictDestination
    ? "strictDestination leaves it to an agent's handler to pass on or refuse such a request"
    : 'Set strictDestination: true to answer 3002 instead';
  service.log.warn('A request for another host was served', {
    ...logFieldsOf(incoming),
    command: incoming.name,
    why: `Its Destination-Host is not our Origin-Host. ${remedy}`,
  });
}

export function reportFailure(incoming: Incoming, err: unknown): void {
  const { service, self, name } = incoming;
  service.log.error('A callback failed', {
    callback: 'handleRequest',
    request: name,
    ...logFieldsOf(incoming),
    err,
  });
  service.crashes.add(self, { type: 'error', error: err });
}

export function runEvalPacket(
  incoming: Incoming,
  evalPacket: (packet: Packet) => unknown,
  bin: Buffer,
  transportData: unknown,
): void {
  const { service, codec } = incoming;
  runLogged(
    service.log,
    'evalPacket failed',
    () => evalPacket(codec.decode(bin, transportData)),
    logFieldsOf(incoming),
  );
}
