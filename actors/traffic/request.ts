import { resultCodeOf, toleratedIn } from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import {
  type Actor,
  type Behaviour,
  captureContext,
  causeOf,
  type ExitReason,
  isCrash,
  type Timer,
} from '../../supervision/index.js';
import { Retry } from '../model/actions.js';
import type { CallOptions } from '../model/call-options.js';
import type { Destination } from '../model/callbacks.js';
import type { CommandCounters } from '../model/counters.js';
import { DEFAULT_CALL_TIMEOUT } from '../model/settings.js';
import { isPeerCommand } from '../model/wire.js';
import type { Application } from '../state/application.js';
import type { Link, LinkMessage } from '../state/link.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { abortError, onAbort } from '../util/abort.js';
import { type Awaitable, isThenable } from '../util/awaitable.js';
import { overlay } from '../util/merge.js';
import { type Attempt, Attempts } from './attempts.js';
import { faultyAnswer, noFailover, stepFailed, timedOut, wrongAnswer } from './call-errors.js';
import type { Outgoing } from './outgoing.js';
import type { Route } from './route.js';
import { type RequestTrace, traceEnd, traceStart } from './tracing.js';

export type RequestMessage =
  | LinkMessage
  | { type: 'request.timeout' }
  | { type: 'request.attemptTimeout' }
  | { type: 'request.callbackTimeout' }
  /** Without an error, the service is stopping. */
  | { type: 'request.cancel'; error: DiameterError | undefined };

/** Whoever waits for a request's outcome. Exactly one of these is called, once. */
export interface Caller {
  resolve(result: unknown): void;
  reject(error: DiameterError): void;
}

const TIMEOUT: RequestMessage = { type: 'request.timeout' };
const ATTEMPT_TIMEOUT: RequestMessage = { type: 'request.attemptTimeout' };
const CALLBACK_TIMEOUT: RequestMessage = { type: 'request.callbackTimeout' };

/** One outgoing request, from `call` or a relay, until its answer or its failure. */
export class Request extends Attempts implements Behaviour<RequestMessage> {
  readonly kind = 'request';
  /** `finishing`: `handleAnswer` or `handleError` has been called. */
  state: 'sending' | 'waiting' | 'finishing' = 'sending';
  protected self!: Actor<RequestMessage>;
  /** The answer that asked for a retry, which stands if no other peer can be tried. */
  private lastAnswer: Packet | undefined = undefined;
  /** The error that `handleError` asked to retry, which stands if no other peer can be tried. */
  private lastError: DiameterError | undefined = undefined;
  /** With `attemptTimeout`, the peers that have the request and may still answer it. */
  private awaited: Set<Link> | undefined = undefined;
  private deadline = 0;
  private attemptTimer: Timer | undefined = undefined;
  private expired = false;
  private callbackTimer: Timer | undefined = undefined;
  private unhookSignal: (() => void) | undefined = undefined;
  private trace: RequestTrace | undefined = undefined;

  constructor(
    service: ServiceRuntime,
    application: Application,
    request: Outgoing,
    destination: Destination,
    private readonly options: CallOptions,
    private caller: Caller | undefined,
  ) {
    super(service, application, request, destination, options);
  }

  /** Whether it has been sent, or a router knows where it should go. */
  get hasRoute(): boolean {
    return this.link !== undefined || (this.route?.hasRoute ?? false);
  }

  get name(): string {
    return this.request.name ?? `command ${this.request.header.commandCode}`;
  }

  start(self: Actor<RequestMessage>): void {
    const { service } = this;
    const { alias } = this.application;
    const { signal, filter } = this.options;
    this.self = self;
    service.work.calls++;
    this.trace = traceStart(service, 'outgoing', alias, this.request, undefined);
    if (signal) this.follow(signal);
    this.startTimeout();
    if (!this.application.hasCallCallbacks && filter === undefined && !this.trace) return this.pick();
    // The first callbacks run in it too, so that a store that they enter stays with the call.
    self.context = captureContext();
    self.context.runInAsyncScope(this.pick, this);
  }

  receive(message: RequestMessage): void {
    if (message.type === 'request.cancel') this.cancel(message.error);
    else if (message.type === 'request.callbackTimeout') {
      this.fail(new DiameterError('failure', 'A callback did not finish in time (callbackTimeout)'), false);
    } else if (this.state === 'finishing') this.expired ||= message.type === 'request.timeout';
    else if (message.type === 'request.answer')
      this.answered(message.link, message.message, message.transportData);
    else if (message.type === 'request.timeout') this.timedOut();
    else if (message.type === 'request.failed') this.fail(message.error, true);
    else if (message.type === 'request.attemptTimeout') this.attemptTimedOut();
    else this.linkFailed(message.link, message.type);
  }

  /** However the actor ends, the call is settled. */
  stop(reason: ExitReason): void {
    const { service } = this;
    service.work.callEnded();
    this.forgetLinks();
    this.unhookSignal?.();
    this.leaveQueue?.();
    if (this.caller) {
      const crashed = new DiameterError('failure', "The request's actor crashed", { cause: causeOf(reason) });
      this.reject(isCrash(reason) ? crashed : this.cancelled());
    }
    if (!this.trace) return;
    this.trace.peer = this.link?.peer;
    traceEnd(service, this.trace);
  }

  protected transmit(link: Link, bin: Buffer): boolean {
    const { header, transportData } = this.request;
    if (!this.self.alive) return true;
    if (!link.sendRequest(bin, transportData, this.self, this.deadline, this.request.hasChosenId))
      return false;
    if (this.link) this.tried = (this.tried ?? new Map<Link, number>()).set(this.link, this.hopByHopId);
    this.link = link;
    this.hopByHopId = header.hopByHopId;
    this.lastError = undefined;
    if (this.routing.attemptTimeout !== undefined) this.awaited = (this.awaited ?? new Set<Link>()).add(link);
    this.wait();
    if (this.route) this.route.attempts++;
    const row = this.countersOf(link);
    if (row) row.requestsSent++;
    if (row && header.isRetransmitted) row.retransmissionsSent++;
    if (this.options.detach) this.resolve(undefined);
    return true;
  }

  protected unsent(error: () => DiameterError): void {
    if (!this.link) this.fail(error(), false);
    else if (this.attempt === 'failover' && this.awaited?.size) this.wait();
    else if (this.lastError) this.fail(this.lastError, false);
    else if (this.attempt === 'retry') this.finish(this.lastAnswer);
    else if (this.attempt === 'reroute' && this.lastAnswer) this.deliver(this.lastAnswer, this.link);
    else this.fail(noFailover(this.link), true);
  }

  protected fail(error: DiameterError, handled: boolean): void {
    const { link, application } = this;
    if (this.trace) this.trace.error = error;
    if (!handled || !link || !application.options.handleError) {
      this.reject(error);
      this.self.exit();
      return;
    }
    this.beginFinishing();
    const ask = async (): Promise<unknown> => {
      try {
        return await application.options.handleError?.(error, this.contextFor(link));
      } catch (thrown) {
        if (thrown !== error) throw thrown;
      }
    };
    this.run('handleError', ask, (result) => {
      if (result instanceof Retry) this.retryAfter(error, result);
      else if (result === undefined) this.fail(error, false);
      else this.finish(result);
    });
  }

  protected run<T>(
    step: string,
    callback: () => Awaitable<T>,
    then: (result: T) => void,
    link = this.link,
  ): void {
    const { self, epoch } = this;
    // With `detach`, in a relay, or once the call has ended, nobody else would hear of it.
    const report = (err: unknown): void =>
      this.service.log.error('A callback failed', {
        callback: step,
        peer: link?.peer.host,
        actor: self.id,
        err,
      });
    const failed = (err: unknown): void => {
      report(err);
      if (this.epoch === epoch) this.fail(stepFailed(step, err, this.link !== undefined), false);
    };
    const proceed = (result: T): void => {
      if (this.epoch !== epoch || !self.alive) return;
      this.callbackTimer?.cancel();
      try {
        then(result);
      } catch (error) {
        failed(error);
      }
    };
    try {
      const result = callback();
      if (!isThenable(result)) return proceed(result);
      // Until then the call's own timeout is the limit.
      if (this.state === 'finishing')
        this.callbackTimer = self.after(this.service.callbackTimeout, CALLBACK_TIMEOUT);
      Promise.resolve(result).then(
        (value) => self.post(() => proceed(value)),
        (error: unknown) => (self.alive ? self.post(() => failed(error)) : report(error)),
      );
    } catch (error) {
      failed(error);
    }
  }

  private startTimeout(): void {
    const { timeout = DEFAULT_CALL_TIMEOUT } = this.options;
    this.deadline = this.self.system.now + timeout;
    this.expired = false;
    this.self.after(timeout, TIMEOUT);
  }

  private wait(): void {
    const { attemptTimeout } = this.routing;
    this.state = 'waiting';
    if (attemptTimeout !== undefined) this.attemptTimer = this.self.after(attemptTimeout, ATTEMPT_TIMEOUT);
  }

  /** RFC 8506 5.7. The silent peer may still answer first, and is waited for if no other can be tried. */
  private attemptTimedOut(): void {
    const { applicationId, commandCode } = this.request.header;
    if (isPeerCommand(applicationId, commandCode) || !this.service.work.mayContinue) return;
    this.again('failover');
  }

  /** Each peer gets the request once, so a fresh timeout for each cannot go on for ever. */
  private retryAfter(error: DiameterError, { options }: Retry): void {
    const { applicationId, commandCode } = this.request.header;
    if (error.code === 'cancel' || this.lastError || isPeerCommand(applicationId, commandCode))
      return this.fail(error, false);
    if (this.expired) this.startTimeout();
    if (this.trace) this.trace.error = undefined;
    this.lastError = error;
    this.routing = overlay(this.routing, options);
    this.again('failover');
  }

  private follow(signal: AbortSignal): void {
    this.unhookSignal = onAbort(signal, () =>
      this.self.send({ type: 'request.cancel', error: abortError(signal) }),
    );
  }

  private answered(link: Link, message: Buffer, transportData: unknown): void {
    const { application, request } = this;
    const { answerErrors } = application.options;
    this.awaited?.delete(link);
    this.lastError = undefined;
    const answer = link.codecOf(application).decodeAnswer(message, transportData, link.tolerance?.compiled);
    const row = this.countersOf(link);
    const faulty = answer.errors.length > 0;
    row?.answerReceived(resultCodeOf(message));
    if (row && faulty) row.errors++;
    if (row && link.tolerance && toleratedIn(answer).length > 0) row.tolerated++;
    if (this.trace) this.trace.resultCode = resultCodeOf(message);
    if (answer.header.commandCode !== request.header.commandCode) {
      this.rejectAnswer(wrongAnswer(answer, link, request.header.commandCode), answer, link);
    } else if (faulty && answerErrors !== 'callback' && !this.passesOn(answer)) {
      this.rejectAnswer(faultyAnswer(answer, link), answer, link);
    } else if (this.route) this.askRouters(this.route, answer, link);
    else this.deliver(answer, link);
  }

  private rejectAnswer(error: DiameterError, answer: Packet, { peer }: Link): void {
    const { service } = this;
    const { options } = this.application;
    if (options.answerErrors === 'report')
      service.log.warn('An answer with errors was discarded', {
        peer: peer.host,
        actor: this.self.id,
        why: error.message,
      });
    else if (options.answerErrors !== 'discard')
      service.faults.failedCall(peer, answer, resultCodeOf(answer.bin), error.message);
    this.fail(error, false);
  }

  private askRouters(route: Route, answer: Packet, link: Link): void {
    try {
      if (!route.reroutes(answer, link.peer)) return this.deliver(answer, link);
    } catch (error) {
      return this.routerFailed(error, link);
    }
    this.lastAnswer = answer;
    this.again('reroute');
  }

  /** RFC 6733 6.2.2: faults that an agent finds in an answer's AVPs are for the request's sender to judge. */
  private passesOn({ errors }: Packet): boolean {
    const unset = this.application.options.answerErrors === undefined;
    return unset && this.request.isRelayed && errors.every(({ path }) => path.length > 0);
  }

  private deliver(answer: Packet, link: Link): void {
    const { handleAnswer, answerErrors } = this.application.options;
    if (handleAnswer && (answer.errors.length === 0 || answerErrors === 'callback'))
      this.askHandleAnswer(answer, link);
    else this.finish(answer);
  }

  private askHandleAnswer(answer: Packet, link: Link): void {
    this.beginFinishing();
    const ask = (): unknown => this.application.options.handleAnswer?.(answer, this.contextFor(link));
    this.run('handleAnswer', ask, (result) => {
      if (!(result instanceof Retry)) return this.finish(result === undefined ? answer : result);
      if (this.expired) return this.finish(answer);
      this.lastAnswer = answer;
      this.routing = overlay(this.routing, result.options);
      this.again('retry');
    });
  }

  /** RFC 6733 3: what no peer has had is no retransmission, so it does not gain the T flag. */
  private linkFailed(link: Link, how: 'request.failover' | 'request.unsent'): void {
    const noneLeft = this.awaited?.delete(link) && this.awaited.size === 0;
    if (this.state !== 'waiting' || (link !== this.link && !noneLeft)) return;
    const { applicationId, commandCode } = this.request.header;
    const repeats = how === 'request.unsent' && !isPeerCommand(applicationId, commandCode);
    this.again(repeats ? this.attempt : 'failover');
  }

  private again(attempt: Attempt): void {
    this.epoch++;
    this.attemptTimer?.cancel();
    this.attempt = attempt;
    this.state = 'sending';
    const { applicationId, commandCode } = this.request.header;
    if (!this.service.work.mayContinue) this.cancel(undefined);
    else if (attempt === 'failover' && this.link && isPeerCommand(applicationId, commandCode))
      this.fail(noFailover(this.link), true);
    else this.pick();
  }

  private timedOut(): void {
    const row = this.link && this.countersOf(this.link);
    if (row) row.timeouts++;
    this.expired = true;
    this.fail(timedOut(this.options.timeout ?? DEFAULT_CALL_TIMEOUT, this.link), true);
  }

  /** A stopping service lets a last callback finish; an abort does not wait for it. */
  private cancel(error: DiameterError | undefined): void {
    if (error) this.reject(error);
    if (this.state !== 'finishing') this.fail(error ?? this.cancelled(), true);
    else if (error) this.fail(error, false);
  }

  private cancelled(): DiameterError {
    const { service } = this;
    if (service.phase !== 'running') return service.stoppedError('cancel');
    return new DiameterError('cancel', 'The service restarted with the request pending');
  }

  private beginFinishing(): void {
    this.epoch++;
    this.state = 'finishing';
    this.awaited = undefined;
    this.attemptTimer?.cancel();
    this.leaveQueue?.();
    this.forgetLinks();
  }

  private forgetLinks(): void {
    this.link?.forget(this.hopByHopId, this.self);
    if (this.tried) for (const [link, hopByHopId] of this.tried) link.forget(hopByHopId, this.self);
  }

  private finish(result: unknown): void {
    this.resolve(result);
    this.self.exit();
  }

  private resolve(result: unknown): void {
    const { caller } = this;
    this.caller = undefined;
    caller?.resolve(result);
  }

  private reject(error: DiameterError): void {
    const { caller } = this;
    this.caller = undefined;
    if (this.trace) this.trace.error = error;
    caller?.reject(error);
  }

  private countersOf({ counters }: Link): CommandCounters | undefined {
    const { application, request } = this;
    if (!this.service.countsTraffic) return undefined;
    return counters.of(application.id, request.name === undefined ? undefined : request.header.commandCode);
  }
}
