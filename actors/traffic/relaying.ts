import { clearForbiddenFlags, scanRouting, withoutProxyInfoFor } from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Actor } from '../../supervision/index.js';
import type { ProxyOptions } from '../model/actions.js';
import type { Destination } from '../model/callbacks.js';
import type { Edit } from '../model/edit.js';
import { Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import { isThenable } from '../util/awaitable.js';
import { isRecord } from '../util/checks.js';
import { readdress } from './answers.js';
import type { RequestMessage } from './call.js';
import { Restrained } from './call-errors.js';
import { isUnknownRealm, OTHER_REALM } from './destination.js';
import { type Incoming, logFieldsOf, runEvalPacket } from './incoming.js';
import { Outgoing } from './outgoing.js';
import { encodeEdited, transportDataOf } from './proxying.js';
import { type Caller, RequestActor } from './request.js';
import { startRequest } from './requests.js';
import { type Fault, faultBeforeRelay, NO_DESTINATION } from './screening.js';

const isPacket = (value: unknown): value is Packet =>
  isRecord(value) && Buffer.isBuffer(value.bin) && isRecord(value.header);

const UNDELIVERED: Fault = { code: Result.UNABLE_TO_DELIVER };

/** What relaying needs of its handler. The methods are for the handler's own turn, or its callbacks' promises. */
export interface RelayHandler extends Incoming {
  answer(bin: Buffer, given?: { transportData?: unknown }): void;
  answerWith(fault: Fault): void;
  limitCallback(): void;
  failed(error: unknown): void;
  rejected(error: unknown): void;
}

/** A handler's work after `relay()` or `proxy()`: forward the request, and bring its answer back. */
export class Relaying implements Caller {
  /** Whether a peer's answer came. */
  wasAnswered = false;
  private requestActor: Actor<RequestMessage> | undefined = undefined;
  private destination: Destination | undefined = undefined;

  constructor(
    private readonly handler: RelayHandler,
    private readonly application: Application,
    private readonly options: ProxyOptions,
  ) {}

  /** Starts a request actor, or gives the reason that the request must not be forwarded. */
  forward(): Fault | undefined {
    const { handler, application, options } = this;
    const { service, source, request, transport, codec } = handler;
    let routingAvps = scanRouting(request.bin, transport.settings.limits.maxAvps);
    const fault = faultBeforeRelay(request, routingAvps, transport);
    if (fault) return fault;
    const edit = options.request;
    const packet = edit ? codec.decode(encodeEdited(handler, request, edit)) : request;
    const outgoing = Outgoing.relayed(service.identifierSource, packet, source.peer.host);
    if (edit) {
      outgoing.transportData = transportDataOf(edit, request);
      outgoing.proxyEvalPacket = edit.evalPacket;
      // A proxy that hides the Route-Records must still not send the request back along them.
      routingAvps = {
        ...scanRouting(packet.bin, Number.POSITIVE_INFINITY),
        routeRecords: routingAvps.routeRecords,
      };
    }
    const destination = outgoing.destination(codec, routingAvps);
    if (destination.realm === undefined && destination.host === undefined) return NO_DESTINATION;
    this.destination = destination;
    try {
      this.requestActor = startRequest(
        service,
        new RequestActor(service, application, outgoing, destination, options, this),
      );
    } catch (error) {
      if (!(error instanceof DiameterError)) throw error;
      this.reject(error, false);
    }
    return undefined;
  }

  /** This and `reject` run in the request actor's turn, so they change nothing, and tell the handler by message. */
  resolve(result: unknown): void {
    this.handler.self.send({ type: 'handler.relayed', result });
  }

  reject(error: DiameterError, hasRoute: boolean): void {
    const { service, self } = this.handler;
    // Logged here, since the handler may have ended with its connection, and would then never read the message.
    service.log.warn('A request could not be relayed', { ...logFieldsOf(this.handler), why: error.message });
    self.send({ type: 'handler.relayFailed', error, hasRoute });
  }

  /** RFC 6733 7.1.3: 3003 is for a realm that is not recognised, and 3002 for any other failure to deliver. */
  faultFor(error: DiameterError, hasRoute: boolean): Fault {
    // RFC 7683 8: what a report holds back would fare no better by another path, so it does not get 3004.
    if (error instanceof Restrained)
      return { code: error.restraint === 'report' ? Result.UNABLE_TO_COMPLY : Result.TOO_BUSY };
    const { code } = error;
    const { destination } = this;
    const { service, transport } = this.handler;
    const isUnrouted = service.options.strictDestination && code === 'no_connection' && !hasRoute;
    return isUnrouted && destination && isUnknownRealm(service, transport, destination)
      ? OTHER_REALM
      : UNDELIVERED;
  }

  passBack(answer: unknown): void {
    const { handler, options } = this;
    if (!isPacket(answer)) return handler.answerWith(UNDELIVERED);
    this.wasAnswered = true;
    if (!options.answer) return handler.answer(this.returned(answer.bin));
    const apply = (edit: Edit | undefined | void): void => {
      try {
        const bin = this.returned(encodeEdited(handler, answer, edit ?? {}));
        if (edit?.evalPacket) runEvalPacket(handler, edit.evalPacket, bin, undefined);
        handler.answer(bin, { transportData: edit && transportDataOf(edit, answer) });
      } catch (error) {
        handler.failed(error);
      }
    };
    const edit = options.answer(answer);
    if (!isThenable(edit)) return apply(edit);
    handler.limitCallback();
    Promise.resolve(edit).then(
      (changes) => handler.self.post(() => apply(changes)),
      (error: unknown) => handler.rejected(error),
    );
  }

  cancel(): void {
    if (!this.requestActor?.alive) return;
    const error = new DiameterError('cancel', 'The handler that relayed the request has ended');
    this.requestActor.send({ type: 'request.cancel', error });
  }

  /** The answer as it goes back. Only a request that was edited can have had a Proxy-Info of ours. */
  private returned(answer: Buffer): Buffer {
    const { transport, request } = this.handler;
    const { prepareRequest, prepareRetransmit } = this.application.options;
    const edited = this.options.request ?? prepareRequest ?? prepareRetransmit;
    return clearForbiddenFlags(
      readdress(edited ? withoutProxyInfoFor(answer, transport.hostKey) : answer, request),
    );
  }
}
