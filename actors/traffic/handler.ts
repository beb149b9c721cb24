import { type Codec, resultCodeOf, toleratedIn } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import { type Actor, type Behaviour, emptyContext, type Timer } from '../../supervision/index.js';
import {
  Action,
  type ActionOptions,
  Discard,
  ErrorReply,
  type ProxyOptions,
  Relay,
  Reply,
  type ReplyOptions,
} from '../model/actions.js';
import type { CommandCounters } from '../model/counters.js';
import type { SpawnOpt } from '../model/transport-options.js';
import { applicationOf, Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import type { RequestSource } from '../state/request-source.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { isThenable } from '../util/awaitable.js';
import { runLogged } from '../util/log.js';
import {
  type Exchange,
  encodeErrorReply,
  encodeRefusal,
  encodeReply,
  reportsRequestError,
} from './answers.js';
import { faultInDestination, isForOtherHost } from './destination.js';
import { place } from './place.js';
import { Relaying } from './relaying.js';
import { announceRequestEnd } from './request-end.js';
import { type Fault, faultBeforeHandler, NO_HANDLER, unsupported } from './screening.js';
import { type RequestTrace, traceEnd, traceStart } from './tracing.js';

type HandlerMessage =
  | { type: 'handler.result'; result: unknown }
  | { type: 'handler.failed'; error: unknown }
  | { type: 'handler.relayed'; result: unknown }
  | { type: 'handler.timeout' };

const TIMEOUT: HandlerMessage = { type: 'handler.timeout' };
const NO_OPTIONS = {};

/** One incoming request, until it is answered or discarded. */
export class Handler implements Behaviour<HandlerMessage>, Exchange {
  readonly kind = 'handler';
  state: 'handling' | 'relaying' | 'done' = 'handling';
  readonly service: ServiceRuntime;
  readonly transport: TransportRuntime;
  readonly codec: Codec;
  readonly request: Packet;
  /** What it counts for against `maxUnansweredBytes`. */
  weight: number;
  private readonly application: Application | undefined;
  self!: Actor<HandlerMessage>;
  private options: ActionOptions = NO_OPTIONS;
  private relaying: Relaying | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private counters: CommandCounters | undefined = undefined;
  trace: RequestTrace | undefined = undefined;
  /** A callback's outcome that waits in the mailbox, where it would be dropped if the actor ended. */
  private unread: HandlerMessage | undefined = undefined;

  /** @param refusal Given if the request is only to be refused, because of a limit or a drain. */
  constructor(
    private readonly source: RequestSource,
    bin: Buffer,
    transportData: unknown,
    public refusal: Fault | undefined,
  ) {
    this.service = source.service;
    this.transport = source.transport;
    this.application = source.applicationFor(applicationOf(bin));
    this.codec = this.application ? source.codecOf(this.application) : this.transport.baseCodec;
    this.request = this.codec.decode(bin, transportData, source.tolerance?.compiled);
    this.weight = bin.length;
  }

  get name(): string {
    return this.request.name ?? `command ${this.request.header.commandCode}`;
  }

  /** For the log. */
  get where(): object {
    return { peer: this.source.peer.host, actor: this.self.id };
  }

  start(self: Actor<HandlerMessage>): void {
    this.self = self;
    this.source.handlerStarted(this.weight);
    // A store that any callback has entered in this batch must not reach this request's callbacks.
    self.context = emptyContext();
    self.context.runInAsyncScope(this.dispatch, this);
  }

  private dispatch(): void {
    const { application, request, transport, source } = this;
    if (this.service.countsTraffic) this.count();
    this.trace = traceStart(this.service, 'incoming', application?.alias, request, source.peer);
    if (!application) return this.refuse(unsupported(request));
    if (this.refusal) return this.refuse(this.refusal);
    const misdirected =
      this.service.options.strictDestination && faultInDestination(request, application, transport);
    if (misdirected) return this.refuse(misdirected);
    const { spawnOpt } = transport.settings;
    if (spawnOpt !== undefined && this.placed(spawnOpt, application)) return;
    const handle = application.handleAny ?? application.handlers.get(request.name);
    if (!handle) return this.refuse(NO_HANDLER);
    const fault = request.errors.length > 0 ? faultBeforeHandler(request, application, transport) : undefined;
    if (fault) return this.refuse(fault);
    try {
      const result = handle(request, source.context);
      if (isThenable(result)) this.await(result);
      else this.act(result);
    } catch (error) {
      this.failed(error);
    }
  }

  receive(message: HandlerMessage): void {
    if (message === this.unread) this.unread = undefined;
    try {
      if (message.type === 'handler.result') this.act(message.result);
      else if (message.type === 'handler.relayed') this.relaying?.passBack(message.result);
      else if (message.type === 'handler.failed') this.failed(message.error);
      else this.failed(new Error('It did not finish in time (callbackTimeout)'));
    } catch (error) {
      this.failed(error);
    }
  }

  /** A request whose handler is killed still gets an answer. */
  stop(): void {
    const { source, trace, unread } = this;
    source.handlerEnded(this.weight);
    this.relaying?.cancel();
    if (this.state !== 'done' && source.alive) {
      this.emit(this.encodeRefusal({ code: Result.UNABLE_TO_COMPLY }), this.request.transportData);
    }
    if (this.timer) announceRequestEnd(this.request, source.alive);
    this.runEval();
    if (unread) this.receive(unread);
    if (trace) traceEnd(this.service, trace);
  }

  /** Returns false if the request is to be handled here after all. */
  private placed(spawnOpt: SpawnOpt, application: Application): boolean {
    try {
      const result = place(spawnOpt, this.request, application, this.source);
      if (result === undefined) return false;
      if (isThenable(result)) this.await(result);
      else this.act(result);
    } catch (error) {
      this.failed(error);
    }
    return true;
  }

  private await(pending: PromiseLike<unknown>): void {
    this.limitCallback();
    Promise.resolve(pending).then(
      (result) => this.hear({ type: 'handler.result', result }),
      (error: unknown) => this.rejected(error),
    );
  }

  rejected(error: unknown): void {
    this.hear({ type: 'handler.failed', error });
  }

  /** A callback that outlasts its connection still has its failure logged, and its `eval` run. */
  private hear(outcome: HandlerMessage): void {
    if (!this.self.alive) return this.receive(outcome);
    this.unread = outcome;
    this.self.send(outcome);
  }

  private runEval(): void {
    if (this.options.eval) runLogged(this.service.log, 'eval failed', this.options.eval, this.where);
  }

  private act(result: unknown): void {
    if (!(result instanceof Action)) {
      if (typeof result === 'object' && result !== null) return this.reply(result, NO_OPTIONS);
      throw new TypeError(
        "It must return the answer's AVPs, or reply(), answerMessage(), relay(), proxy() or discard()",
      );
    }
    this.options = result.options;
    if (!this.self.alive) return this.runEval();
    if (result instanceof Reply) this.reply(result.answer, result.options);
    else if (result instanceof ErrorReply) this.answer(encodeErrorReply(this, result));
    else if (result instanceof Relay) this.relay(result.options);
    else if (result instanceof Discard) this.discard();
    else throw new TypeError(`It cannot return ${result.type}()`);
  }

  private reply(answer: unknown, options: ReplyOptions): void {
    const { request, transport, source } = this;
    const { service } = this;
    if (!this.self.alive) return;
    const bin = encodeReply(this, answer, options);
    if (reportsRequestError(request, answer, options))
      service.faults.refused(source.peer, request, request.errors[0]?.code ?? 0, undefined);
    if (!service.servedOtherHost && !source.isStandIn && isForOtherHost(request, transport)) {
      service.servedOtherHost = true;
      const remedy = service.options.strictDestination
        ? "strictDestination leaves it to an agent's handler to pass on or refuse such a request"
        : 'Set strictDestination: true to answer 3002 instead';
      service.log.warn('A request for another host was served', {
        ...this.where,
        command: this.name,
        why: `Its Destination-Host is not our Origin-Host. ${remedy}`,
      });
    }
    this.answer(bin, options);
  }

  private relay(options: ProxyOptions): void {
    if (!this.application) return this.refuse(unsupported(this.request));
    this.timer?.cancel();
    this.state = 'relaying';
    this.relaying = new Relaying(this, this.application, options);
    this.relaying.forward(this.source.peer.host);
  }

  limitCallback(): void {
    this.timer = this.self.after(this.service.callbackTimeout, TIMEOUT);
  }

  failed(err: unknown): void {
    const { trace, self, name, where } = this;
    if (trace) trace.error = err;
    const fields = { callback: 'handleRequest', request: name, ...where, err };
    this.service.log.error('A callback failed', fields);
    this.service.crashes.add(self, { type: 'error', error: err });
    if (self.alive) this.answerWith({ code: Result.UNABLE_TO_COMPLY });
  }

  refuse(fault: Fault): void {
    const { source, request } = this;
    this.service.faults.refused(source.peer, request, fault.code, fault.why ?? fault.message);
    this.answerWith(fault);
  }

  /** As `refuse`, for a failure that has a log record of its own. */
  answerWith(fault: Fault): void {
    this.answer(this.encodeRefusal(fault));
  }

  private encodeRefusal(fault: Fault): Buffer {
    // An agent does not speak for the application, so its errors are not the command's answer.
    const asAnswerMessage =
      this.relaying !== undefined || this.application?.options.requestErrors === 'answer';
    return encodeRefusal(this, fault, asAnswerMessage);
  }

  answer(bin: Buffer, given: { transportData?: unknown } = NO_OPTIONS): void {
    const { evalPacket } = this.options;
    const transportData = given.transportData ?? this.request.transportData;
    if (evalPacket) this.show(evalPacket, bin, transportData);
    if (this.self.alive) this.emit(bin, transportData);
    this.self.exit();
  }

  show(evalPacket: (packet: Packet) => unknown, bin: Buffer, transportData: unknown): void {
    runLogged(
      this.service.log,
      'evalPacket failed',
      () => evalPacket(this.codec.decode(bin, transportData)),
      this.where,
    );
  }

  private emit(bin: Buffer, transportData: unknown): void {
    this.state = 'done';
    this.source.sendAnswer(bin, transportData);
    this.counters?.answerSent(resultCodeOf(bin));
    if (this.trace) this.trace.resultCode = resultCodeOf(bin);
  }

  private discard(): void {
    if (!this.self.alive) return;
    this.state = 'done';
    this.source.leaveUnanswered(this.request.transportData);
    if (this.counters) this.counters.discarded++;
    this.self.exit();
  }

  private count(): void {
    const { name, header, errors } = this.request;
    const { application } = this;
    const row = this.source.counters.of(
      application?.id,
      application && name ? header.commandCode : undefined,
    );
    row.requestsReceived++;
    if (header.isRetransmitted) row.retransmissionsReceived++;
    if (errors.length > 0) row.errors++;
    if (this.source.tolerance && toleratedIn(this.request).length > 0) row.tolerated++;
    this.counters = row;
  }
}
