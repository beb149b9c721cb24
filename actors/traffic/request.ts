import type { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import {
  type Actor,
  type Behaviour,
  captureContext,
  type ExitReason,
  isCrash,
} from '../../supervision/index.js';
import { Discard, Retry } from '../model/actions.js';
import type { CallOptions, RoutingOptions } from '../model/call-options.js';
import type { Destination } from '../model/callbacks.js';
import type { Edit } from '../model/edit.js';
import type { RequestTrace } from '../model/request-trace.js';
import { DEFAULT_CALL_TIMEOUT } from '../model/settings.js';
import type { Application } from '../state/application.js';
import type { Link } from '../state/link.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { abortError, onAbort } from '../util/abort.js';
import { type Awaitable, isThenable } from '../util/awaitable.js';
import { overlay } from '../util/merge.js';
import {
  type Call,
  contextFor,
  countersOf,
  isForOnePeer,
  logFailedCallback,
  markTried,
  type RequestMessage,
  withdraw,
} from './call.js';
import {
  callbackTimedOut,
  cancelled,
  crashed,
  discarded,
  identifierInUse,
  noFailover,
  type Obstacle,
  stepFailed,
  timedOut,
} from './call-errors.js';
import { errorInAnswer, isDrainRefusal, isForHandleAnswer, readAnswer, reportAnswer } from './judging.js';
import type { Outgoing } from './outgoing.js';
import { askPickPeer, isRestrained, mayTake, noPeerError, selectedLink } from './picking.js';
import {
  type Attempt,
  FAILOVER,
  FIRST,
  type Finishing,
  isRetransmission,
  type RequestState,
  SENDING_FIRST,
  type Waiting,
  waitingAfter,
} from './request-state.js';
import { Route } from './route.js';
import { candidates, nextInTurn, type PeerSearch, type RouterChoice } from './selection.js';
import { applyPrepared, encodeFor, type PrepareCallback, transmit } from './sending.js';
import { contextOf, traceAnswer, traceEnd, traceStart } from './tracing.js';

/** Whoever waits for a request's outcome. Exactly one of these is called, once, in the request actor's turn. */
export interface Caller {
  resolve(result: unknown): void;
  /** @param hasRoute Whether the request was sent, or a router knew where it should go. */
  reject(error: DiameterError, hasRoute: boolean): void;
}

const TIMEOUT: RequestMessage = { type: 'request.timeout' };
const ATTEMPT_TIMEOUT: RequestMessage = { type: 'request.attemptTimeout' };
const CALLBACK_TIMEOUT: RequestMessage = { type: 'request.callbackTimeout' };

/** One outgoing request, from `call` or a relay, until its answer or its failure. Its states: request-state.ts. */
export class RequestActor implements Behaviour<RequestMessage>, Call {
  readonly kind = 'request';
  private current: RequestState = SENDING_FIRST;

  // Its `Call`, which says what these mean.
  self!: Actor<RequestMessage>;
  routing: RoutingOptions;
  link: Link | undefined = undefined;
  hopByHopId = 0;
  tried: Map<Link, number> | undefined = undefined;
  awaited: Set<Link> | undefined = undefined;
  obstacle: Obstacle | undefined = undefined;
  leavePickQueue: (() => void) | undefined = undefined;

  /** Present if the application has routers. */
  private readonly route: Route | undefined;
  private deadline = 0;
  private unhookSignal: (() => void) | undefined = undefined;
  private trace: RequestTrace | undefined = undefined;

  constructor(
    readonly service: ServiceRuntime,
    readonly application: Application,
    readonly request: Outgoing,
    readonly destination: Destination,
    private readonly options: CallOptions,
    private caller: Caller | undefined,
  ) {
    const { routers } = application.options;
    this.routing = options;
    this.route = routers && new Route(this, routers);
  }

  get name(): string {
    return this.request.name ?? `command ${this.request.header.commandCode}`;
  }

  get state(): RequestState['name'] {
    return this.current.name;
  }

  accepts(link: Link, named: boolean, choice?: RouterChoice): boolean {
    return mayTake(this, link, named, choice);
  }

  start(self: Actor<RequestMessage>): void {
    const { service, application } = this;
    const { signal, filter } = this.options;
    this.self = self;
    service.work.calls++;
    this.trace = traceStart(service, 'outgoing', application.alias, this.request, undefined);
    if (signal) this.cancelOnAbort(signal);
    this.startTimeout();
    if (!application.hasCallCallbacks && filter === undefined && !this.trace) return this.pick(FIRST);
    // The first callbacks run in this context too, so that an AsyncLocalStorage store that they enter stays with the call.
    self.context = (this.trace && contextOf(this.trace)) ?? captureContext();
    self.context.runInAsyncScope(this.pickFirst, this);
  }

  /** However the actor ends, the call is settled. */
  stop(reason: ExitReason): void {
    const { service, trace } = this;
    service.work.callEnded();
    withdraw(this);
    this.unhookSignal?.();
    if (this.caller) this.reject(isCrash(reason) ? crashed(reason) : cancelled(service));
    if (!trace) return;
    trace.peer = this.link?.peer;
    traceEnd(service, trace);
  }

  // What each message does in each state.

  receive(message: RequestMessage): void {
    const { current } = this;
    if (current.name === 'waiting') this.whileWaiting(current, message);
    else if (current.name === 'sending') this.whileSending(message);
    else this.whileFinishing(current, message);
  }

  private whileSending(message: RequestMessage): void {
    // Another peer is being sought already, so an earlier link's failure only means that it will not answer.
    if (message.type === 'request.failover' || message.type === 'request.unsent')
      this.awaited?.delete(message.link);
    else this.whileUnanswered(message);
  }

  private whileWaiting({ attempt }: Waiting, message: RequestMessage): void {
    switch (message.type) {
      case 'request.failover':
        if (this.losesLink(message.link)) this.sendAgain(FAILOVER);
        return;
      case 'request.unsent':
        // RFC 6733 3: what no peer has had is no retransmission, so it does not gain the T flag.
        if (this.losesLink(message.link)) this.sendAgain(isForOnePeer(this) ? FAILOVER : attempt);
        return;
      case 'request.attemptTimeout':
        // RFC 8506 5.7. The silent peer may still answer first, and is waited for if no other can be tried.
        if (!isForOnePeer(this) && this.service.work.mayContinue) this.sendAgain(FAILOVER);
        return;
      default:
        this.whileUnanswered(message);
    }
  }

  /** What `sending` and `waiting` have in common: an earlier attempt's answer may come during either. */
  private whileUnanswered(message: RequestMessage): void {
    switch (message.type) {
      case 'request.answer':
        return this.answered(message.link, message.message, message.transportData);
      case 'request.failed':
        return this.askHandleError(message.error);
      case 'request.timeout':
        return this.timeOut();
      case 'request.cancel':
        // A caller who aborts does not wait for `handleError`.
        if (message.error) this.reject(message.error);
        return this.askHandleError(message.error ?? cancelled(this.service));
    }
  }

  private whileFinishing(state: Finishing, message: RequestMessage): void {
    if (message.type === 'request.timeout') state.timedOut = true;
    else if (message.type === 'request.callbackTimeout') this.fail(callbackTimedOut());
    // A stopping service lets the last callback finish; an abort does not wait for it.
    else if (message.type === 'request.cancel' && message.error) this.fail(message.error);
  }

  private enter(next: RequestState): void {
    const { current } = this;
    if (current.name === 'waiting') current.attemptTimer?.cancel();
    else if (current.name === 'finishing') current.callbackTimer?.cancel();
    this.current = next;
  }

  // Sending: pick a peer, prepare the request, send it.

  private pickFirst(): void {
    const pinned = this.route?.seekPin();
    if (pinned) this.resumeAfter('pin', pinned, () => this.pick(FIRST));
    else this.pick(FIRST);
  }

  private sendAgain(attempt: Attempt): void {
    this.enter({ name: 'sending', attempt });
    if (!this.service.work.mayContinue) this.askHandleError(cancelled(this.service));
    else if (attempt === FAILOVER && this.link && isForOnePeer(this))
      this.askHandleError(noFailover(this.link));
    else this.pick(attempt);
  }

  private pick(attempt: Attempt): void {
    const { application } = this;
    const { peers } = this.service;
    const index = peers.of(application);
    this.obstacle = undefined;
    let search: PeerSearch;
    try {
      search = this.route?.search() ?? this;
    } catch (error) {
      return this.routerFailed(error, this.link);
    }
    const links = application.options.pickPeer && candidates(peers, index, search);
    if (links?.length) this.pickAmong(attempt, links);
    else this.picked(attempt, links ? undefined : nextInTurn(peers, index, search), false);
  }

  private pickAmong(attempt: Attempt, links: Link[]): void {
    this.run(
      'pickPeer',
      this.link,
      () => askPickPeer(this, links),
      (selection) => this.picked(attempt, selectedLink(this, links, selection), true),
    );
  }

  private picked(attempt: Attempt, link: Link | undefined, byPickPeer: boolean): void {
    try {
      if (this.route && (link || !byPickPeer) && this.route.diverts(link?.peer)) return this.pick(attempt);
    } catch (error) {
      return this.routerFailed(error, link ?? this.link);
    }
    if (!link)
      return this.link
        ? this.fallBack(attempt, this.link)
        : this.fail(noPeerError(this, byPickPeer, this.route?.hasRoute === false));
    const retransmits = isRetransmission(attempt);
    const callback = retransmits ? 'prepareRetransmit' : 'prepareRequest';
    if (retransmits) this.request.header = { ...this.request.header, isRetransmitted: true };
    if (this.application.options[callback]) this.prepare(attempt, link, callback);
    else this.send(attempt, link, undefined);
  }

  private prepare(attempt: Attempt, link: Link, callback: PrepareCallback): void {
    const ask = (): unknown => this.application.options[callback]?.(this.request, contextFor(this, link));
    this.run(callback, link, ask, (result) => {
      if (!(result instanceof Discard)) this.send(attempt, link, applyPrepared(this, link, callback, result));
      else if (callback === 'prepareRetransmit') this.askHandleError(discarded(callback, result));
      else this.fail(discarded(callback, result));
    });
  }

  private send(attempt: Attempt, link: Link, evalPacket: Edit['evalPacket']): void {
    if (!link.usable || (link.control && isRestrained(this, link))) {
      // It went down, or reached a limit, while a callback ran.
      markTried(this, link, 0);
      return this.pick(attempt);
    }
    let bin: Buffer;
    try {
      bin = encodeFor(this, link, evalPacket);
    } catch (error) {
      return this.failIn('Encoding', error);
    }
    // A callback may have killed the actor, and nothing would take its row from the link.
    if (!this.self.alive) return;
    if (transmit(this, link, bin, this.deadline)) {
      this.wait(attempt);
      if (this.route) this.route.attempts++;
      if (this.options.detach) this.resolve(undefined);
    } else if (this.link) this.fallBack(attempt, this.link);
    else this.fail(identifierInUse(this.request.header.hopByHopId));
  }

  /** The request has been sent before, last on `link`, but no other peer can take it. */
  private fallBack(attempt: Attempt, link: Link): void {
    if (attempt.cause === 'retryError') this.fail(attempt.error);
    else if (attempt.cause === 'retryAnswer') this.succeed(attempt.answer);
    else if (attempt.cause === 'reroute') this.deliver(attempt.answer, link);
    else if (attempt.cause === 'failover' && this.awaited?.size) this.wait(attempt);
    else this.askHandleError(noFailover(link));
  }

  // Waiting: for an answer, the link's failure or a timer.

  private wait(attempt: Attempt): void {
    const { attemptTimeout } = this.routing;
    const timer = attemptTimeout === undefined ? undefined : this.self.after(attemptTimeout, ATTEMPT_TIMEOUT);
    this.enter(waitingAfter(attempt, timer));
  }

  /** Stops awaiting a link. That calls for another attempt if it was the latest, or the last that could answer. */
  private losesLink(link: Link): boolean {
    const noneLeft = this.awaited?.delete(link) === true && this.awaited.size === 0;
    return noneLeft || link === this.link;
  }

  private answered(link: Link, bin: Buffer, transportData: unknown): void {
    this.awaited?.delete(link);
    const answer = readAnswer(this, link, bin, transportData);
    if (this.trace) traceAnswer(this.trace, bin);
    const error = errorInAnswer(this, link, answer);
    if (error) {
      reportAnswer(this, link, answer, error);
      return this.fail(error);
    }
    this.routeAnswer(answer, link, true);
  }

  private routeAnswer(answer: Packet, link: Link, mayWait: boolean): void {
    const { route } = this;
    let reroutes: boolean | undefined;
    let reached: PromiseLike<unknown> | undefined;
    try {
      reroutes = route?.reroutes(answer, link.peer);
      if (route && !reroutes && mayWait) reached = route.reaching(answer, link.peer);
    } catch (thrown) {
      return this.routerFailed(thrown, link);
    }
    if (reached) this.holdAnswer(answer, link, reached);
    else if (reroutes || (isDrainRefusal(answer) && this.service.work.mayContinue))
      this.sendAgain({ cause: 'reroute', answer });
    else this.deliver(answer, link);
  }

  private holdAnswer(answer: Packet, link: Link, reached: PromiseLike<unknown>): void {
    this.enter({ name: 'sending', attempt: { cause: 'reroute', answer } });
    this.resumeAfter('reach', reached, () => this.routeAnswer(answer, link, false), link);
  }

  private startTimeout(): void {
    const { timeout = DEFAULT_CALL_TIMEOUT } = this.options;
    this.deadline = this.self.system.now + timeout;
    this.self.after(timeout, TIMEOUT);
  }

  private timeOut(): void {
    const row = this.link && countersOf(this, this.link);
    if (row) row.timeouts++;
    this.askHandleError(timedOut(this.options.timeout ?? DEFAULT_CALL_TIMEOUT, this.link), true);
  }

  private cancelOnAbort(signal: AbortSignal): void {
    this.unhookSignal = onAbort(signal, () =>
      this.self.send({ type: 'request.cancel', error: abortError(signal) }),
    );
  }

  // Finishing: the application has the last word.

  private beginFinishing(timedOut: boolean): Finishing {
    const state: Finishing = { name: 'finishing', timedOut, callbackTimer: undefined };
    this.enter(state);
    withdraw(this);
    return state;
  }

  private deliver(answer: Packet, link: Link): void {
    const noted = this.route?.noteAnswer(answer, link.peer);
    if (noted) this.handOverAfter(noted, answer, link);
    else this.handOver(answer, link, false);
  }

  /** It waits as `finishing`, where neither the call's timeout nor the link's failure can lose the answer. */
  private handOverAfter(noted: PromiseLike<unknown>, answer: Packet, link: Link): void {
    const state = this.beginFinishing(false);
    this.resumeAfter('answered', noted, () => this.handOver(answer, link, state.timedOut), link);
  }

  private handOver(answer: Packet, link: Link, timedOut: boolean): void {
    if (isForHandleAnswer(this, answer)) this.askHandleAnswer(answer, link, timedOut);
    else this.succeed(answer);
  }

  private askHandleAnswer(answer: Packet, link: Link, timedOut: boolean): void {
    const state = this.beginFinishing(timedOut);
    const ask = (): unknown => this.application.options.handleAnswer?.(answer, contextFor(this, link));
    this.run('handleAnswer', this.link, ask, (result) => {
      if (!(result instanceof Retry)) return this.succeed(result === undefined ? answer : result);
      if (state.timedOut) return this.succeed(answer);
      this.routing = overlay(this.routing, result.options);
      this.sendAgain({ cause: 'retryAnswer', answer });
    });
  }

  /** `handleError` is told a peer, so it hears only of a request that has been sent. */
  private askHandleError(error: DiameterError, timedOut = false): void {
    const { link, application, current, trace } = this;
    if (!link || !application.options.handleError) return this.fail(error);
    if (trace) trace.error = error;
    // A retry must reach a peer before the next, and no peer gets the request twice, so retries come to an end.
    const isRetrying = current.name === 'sending' && current.attempt.cause === 'retryError';
    const state = this.beginFinishing(timedOut);
    const ask = async (): Promise<unknown> => {
      try {
        return await application.options.handleError?.(error, contextFor(this, link));
      } catch (thrown) {
        if (thrown !== error) throw thrown;
      }
    };
    this.run('handleError', link, ask, (result) => {
      if (!(result instanceof Retry)) return result === undefined ? this.fail(error) : this.succeed(result);
      if (isRetrying || error.code === 'cancel' || isForOnePeer(this)) return this.fail(error);
      if (state.timedOut) this.startTimeout();
      if (trace) trace.error = undefined;
      this.routing = overlay(this.routing, result.options);
      this.sendAgain({ cause: 'retryError', error });
    });
  }

  // In any state: running a callback, and ending.

  /** Runs a callback about `link`, and continues with its result unless the state has changed by then. */
  private run<T>(
    callback: string,
    link: Link | undefined,
    ask: () => Awaitable<T>,
    then: (result: T) => void,
  ): void {
    const { self, current: state } = this;
    const failed = (error: unknown): void => {
      logFailedCallback(this, callback, link, error);
      if (this.current === state) this.failIn(callback, error);
    };
    const proceed = (result: T): void => {
      if (this.current !== state || !self.alive) return;
      try {
        then(result);
      } catch (error) {
        failed(error);
      }
    };
    try {
      const result = ask();
      if (!isThenable(result)) return proceed(result);
      // In the other states the call's own timeout limits the callback.
      if (state.name === 'finishing')
        state.callbackTimer = self.after(this.service.callbackTimeout, CALLBACK_TIMEOUT);
      Promise.resolve(result).then(
        (value) => self.post(() => proceed(value)),
        (error: unknown) =>
          self.alive ? self.post(() => failed(error)) : logFailedCallback(this, callback, link, error),
      );
    } catch (error) {
      failed(error);
    }
  }

  private resumeAfter(method: string, pending: PromiseLike<unknown>, then: () => void, link?: Link): void {
    this.run(method, link, () => pending, then);
  }

  private routerFailed(err: unknown, link: Link | undefined): void {
    this.route?.logFailure(err, link?.peer);
    this.failIn('A router', err);
  }

  private failIn(step: string, cause: unknown): void {
    this.fail(stepFailed(step, cause, this.link !== undefined));
  }

  private fail(error: DiameterError): void {
    this.reject(error);
    this.self.exit();
  }

  private succeed(result: unknown): void {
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
    caller?.reject(error, this.link !== undefined || this.route?.hasRoute === true);
  }
}
