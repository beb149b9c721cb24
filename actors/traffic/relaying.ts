import { clearForbiddenFlags, scanRouting, withoutProxyInfoFor } from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Actor } from '../../supervision/index.js';
import type { ProxyOptions } from '../model/actions.js';
import type { Edit } from '../model/edit.js';
import { Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import { isThenable } from '../util/awaitable.js';
import { isRecord } from '../util/checks.js';
import { readdress } from './answers.js';
import { isUnknownRealm, OTHER_REALM } from './destination.js';
import type { Handler } from './handler.js';
import { Outgoing } from './outgoing.js';
import { encodeEdited, transportDataOf } from './proxying.js';
import { type Caller, Request, type RequestMessage } from './request.js';
import { startRequest } from './requests.js';
import { type Fault, faultBeforeRelay, NO_DESTINATION } from './screening.js';

const isPacket = (value: unknown): value is Packet =>
  isRecord(value) && Buffer.isBuffer(value.bin) && isRecord(value.header);

const UNDELIVERED: Fault = { code: Result.UNABLE_TO_DELIVER };

/** A handler's work after `relay()` or `proxy()`: send the request on, and bring its answer back. */
export class Relaying implements Caller {
  private onward: Actor<RequestMessage> | undefined = undefined;
  private request: Request | undefined = undefined;
  private failure: Fault = UNDELIVERED;

  constructor(
    private readonly handler: Handler,
    private readonly application: Application,
    private readonly options: ProxyOptions,
  ) {}

  /** @param via The Origin-Host of the peer that sent the request. */
  forward(via: string): void {
    const { handler, application, options } = this;
    const { request, transport, codec } = handler;
    let routing = scanRouting(request.bin, transport.settings.limits.maxAvps);
    const fault = faultBeforeRelay(request, routing, transport);
    if (fault) return handler.refuse(fault);
    const edit = options.request;
    const packet = edit ? codec.decode(encodeEdited(handler, request, edit)) : request;
    const outgoing = Outgoing.relayed(handler.service.identifierSource, packet, via);
    if (edit) {
      outgoing.transportData = transportDataOf(edit, request);
      outgoing.watcher = edit.evalPacket;
      // A proxy that hides the Route-Records must still not send the request back along them.
      routing = { ...scanRouting(packet.bin, Number.POSITIVE_INFINITY), routeRecords: routing.routeRecords };
    }
    const destination = outgoing.destination(codec, routing);
    if (destination.realm === undefined && destination.host === undefined)
      return handler.refuse(NO_DESTINATION);
    try {
      this.request = new Request(handler.service, application, outgoing, destination, options, this);
      this.onward = startRequest(this.handler.service, this.request);
    } catch (error) {
      if (!(error instanceof DiameterError)) throw error;
      this.reject(error);
    }
  }

  resolve(result: unknown): void {
    this.handler.self.send({ type: 'handler.relayed', result });
  }

  reject(error: DiameterError): void {
    const { trace, transport, where } = this.handler;
    const { request } = this;
    if (trace) trace.error = error;
    if (
      this.handler.service.options.strictDestination &&
      error.code === 'no_connection' &&
      request &&
      !request.hasRoute &&
      isUnknownRealm(this.handler.service, transport, request.destination)
    )
      this.failure = OTHER_REALM;
    this.handler.service.log.warn('A request could not be relayed', { ...where, why: error.message });
    this.resolve(undefined);
  }

  passBack(answer: unknown): void {
    const { handler, options } = this;
    if (!isPacket(answer)) return handler.answerWith(this.failure);
    if (!options.answer) return handler.answer(this.returned(answer.bin));
    const apply = (edit: Edit | undefined | void): void => {
      try {
        const bin = this.returned(encodeEdited(handler, answer, edit ?? {}));
        if (edit?.evalPacket) handler.show(edit.evalPacket, bin, undefined);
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
    if (!this.onward?.alive) return;
    const error = new DiameterError('cancel', 'The handler that relayed the request has ended');
    this.onward.send({ type: 'request.cancel', error });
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
