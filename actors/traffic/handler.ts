import type { Codec } from '../../dictionaries/codec/index.js';
import type { DiameterError } from '../../dictionaries/error.js';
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
import type { HandlerMessage } from '../model/request-messages.js';
import type { RequestTrace } from '../model/request-trace.js';
import type { SpawnOpt } from '../model/transport-options.js';
import { applicationOf, Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import type { AnswerOrigin } from '../state/peer-doic.js';
import type { RequestSource } from '../state/request-source.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { HandlerWatcher } from '../state/shedder.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { isThenable } from '../util/awaitable.js';
import { runLogged } from '../util/log.js';
import { encodeErrorReply, encodeRefusal, encodeReply } from './answers.js';
import { faultInDestination } from './destination.js';
import { countRequest, logFieldsOf, reportFailure, reportReply, runEvalPacket } from './incoming.js';
import { place } from './place.js';
import { type RelayHandler, Relaying } from './relaying.js';
import { announceRequestEnd } from './request-end.js';
import {
  DRAINING,
  type Fault,
  faultBeforeHandler,
  NO_HANDLER,
  OVER_PEER_LIMIT,
  unsupported,
} from './screening.js';
import { contextOf, traceAnswer, traceEnd, traceStart } from './tracing.js';

const TIMEOUT: HandlerMessage = { type: 'handler.timeout' };
const NO_OPTIONS = {};

/** One incoming request, until it is answered or discarded. */
export class Handler implements Behaviour<HandlerMessage>, RelayHandler {
  readonly kind = 'handler';
  state: 'handling' | 'relaying' | 'done' = 'handling';
  readonly service: ServiceRuntime;
  readonly transport: TransportRuntime;
  readonly codec: Codec;
  readonly request: Packet;
  /** What it counts for against `maxUnansweredBytes`. */
  weight: number;
  readonly application: Application | undefined;
  watcher: HandlerWatcher | undefined = undefined;
  self!: Actor<HandlerMessage>;
  private options: ActionOptions = NO_OPTIONS;
  private relaying: Relaying | undefined = undefined;
  /** Set once a callback has returned a promise, and kept after that has settled. */
  private callbackTimer: Timer | undefined = undefined;
  private counters: CommandCounters | undefined = undefined;
  private trace: RequestTrace | undefined = undefined;
  /** A callback's outcome that waits in the mailbox, where it would be dropped if the actor ended. */
  private unread: HandlerMessage | undefined = undefined;

  /** @param refusal Given if the request is only to be refused, because of a limit or a drain. */
  constructor(
    readonly source: RequestSource,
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

  /** Whether a callback has returned a promise. */
  get isAsync(): boolean {
    return this.callbackTimer !== undefined;
  }

  start(self: Actor<HandlerMessage>): void {
    this.self = self;
    this.source.handlerStarted(this.weight);
    // Many actors run in one tick, and an AsyncLocalStorage store that another's callback entered must not leak here.
    self.context = emptyContext();
    self.context.runInAsyncScope(this.dispatch, this);
  }

  private dispatch(): void {
    const { service, application, request, source } = this;
    if (service.countsTraffic) this.counters = countRequest(this);
    this.trace = traceStart(service, 'incoming', application?.alias, request, source.peer);
    const context = this.trace && contextOf(this.trace);
    if (!context) return this.screenAndHandle();
    this.self.context = context;
    context.runInAsyncScope(this.screenAndHandle, this);
  }

  private screenAndHandle(): void {
    const { service, application, request, transport, source } = this;
    if (!application) return this.refuse(unsupported(request));
    if (this.refusal) return this.refuse(this.refusal);
    const misdirected =
      service.options.strictDestination && faultInDestination(request, application, transport);
    if (misdirected) return this.refuse(misdirected);
    const { spawnOpt } = transport.settings;
    if (spawnOpt !== undefined && this.placed(spawnOpt, application)) return;
    const handle = application.handleAny ?? application.handlers.get(request.name);
    if (!handle) return this.refuse(NO_HANDLER);
    const fault = request.errors.length > 0 ? faultBeforeHandler(request, application, transport) : undefined;
    if (fault) return this.refuse(fault);
    try {
      this.actWhenSettled(handle(request, source.context));
    } catch (error) {
      this.failed(error);
    }
  }

  receive(message: HandlerMessage): void {
    if (message === this.unread) this.unread = undefined;
    try {
      if (message.type === 'handler.result') this.act(message.result);
      else if (message.type === 'handler.relayed') this.relaying?.passBack(message.result);
      else if (message.type === 'handler.relayFailed') this.relayFailed(message.error, message.hasRoute);
      else if (message.type === 'handler.failed') this.failed(message.error);
      else this.failed(new Error('It did not finish in time (callbackTimeout)'));
    } catch (error) {
      this.failed(error);
    }
  }

  /** The peer would wait until it timed out, so a request whose handler is killed still gets an answer. */
  stop(): void {
    const { source, trace, unread } = this;
    source.handlerEnded(this.weight);
    this.watcher?.ended(this.isAsync || this.relaying !== undefined);
    this.relaying?.cancel();
    if (this.state !== 'done' && source.alive) {
      this.sendAnswer(this.encodeRefusal({ code: Result.UNABLE_TO_COMPLY }), this.request.transportData);
    }
    if (this.isAsync) announceRequestEnd(this.request, source.alive);
    this.runEval();
    if (unread) this.receive(unread);
    if (trace) traceEnd(this.service, trace);
  }

  /** Returns false if the request is to be handled here after all. */
  private placed(spawnOpt: SpawnOpt, application: Application): boolean {
    try {
      const result = place(spawnOpt, this.request, application, this.source);
      if (result === undefined) return false;
      this.actWhenSettled(result);
    } catch (error) {
      this.failed(error);
    }
    return true;
  }

  private actWhenSettled(result: unknown): void {
    if (isThenable(result)) this.await(result);
    else this.act(result);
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
    if (this.options.eval) runLogged(this.service.log, 'eval failed', this.options.eval, logFieldsOf(this));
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
    if (!this.self.alive) return;
    const bin = encodeReply(this, answer, options);
    reportReply(this, answer, options);
    this.answer(bin, options);
  }

  private relay(options: ProxyOptions): void {
    if (!this.application) return this.refuse(unsupported(this.request));
    this.callbackTimer?.cancel();
    this.state = 'relaying';
    if (this.trace) this.trace.relayed = true;
    this.relaying = new Relaying(this, this.application, options);
    const fault = this.relaying.forward();
    if (fault) this.refuse(fault);
  }

  private relayFailed(error: DiameterError, hasRoute: boolean): void {
    if (this.trace) this.trace.error = error;
    if (this.relaying) this.answerWith(this.relaying.faultFor(error, hasRoute));
  }

  limitCallback(): void {
    this.callbackTimer = this.self.after(this.service.callbackTimeout, TIMEOUT);
  }

  failed(error: unknown): void {
    if (this.trace) this.trace.error = error;
    reportFailure(this, error);
    if (this.self.alive) this.answerWith({ code: Result.UNABLE_TO_COMPLY });
  }

  private refuse(fault: Fault): void {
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
    if (evalPacket) runEvalPacket(this, evalPacket, bin, transportData);
    if (this.self.alive) this.sendAnswer(bin, transportData);
    this.self.exit();
  }

  private sendAnswer(bin: Buffer, transportData: unknown): void {
    this.state = 'done';
    const doic = this.source.control?.doic;
    this.source.sendAnswer(
      doic ? doic.sendingAnswer(this.request.bin, bin, this.answerOrigin()) : bin,
      transportData,
    );
    this.counters?.answerSent(bin);
    if (this.trace) traceAnswer(this.trace, bin);
  }

  private answerOrigin(): AnswerOrigin {
    if (this.relaying) return this.relaying.wasAnswered ? 'relayed' : 'policy';
    return this.refusal === DRAINING || this.refusal === OVER_PEER_LIMIT ? 'policy' : 'own';
  }

  private discard(): void {
    if (!this.self.alive) return;
    this.state = 'done';
    this.source.leaveUnanswered(this.request.transportData);
    if (this.counters) this.counters.discarded++;
    this.self.exit();
  }
}
