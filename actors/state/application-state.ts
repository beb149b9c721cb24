import type { ActorSystem } from '../../supervision/index.js';
import { captureContext, inEmptyContext } from '../../supervision/index.js';
import type { Selection } from '../model/callbacks.js';
import type { Peer } from '../model/identity.js';
import type { UntypedApplication } from '../model/service-options.js';
import { type Awaitable, isThenable } from '../util/awaitable.js';
import { Deferred } from '../util/deferred.js';
import type { Log } from '../util/log.js';
import { runLogged } from '../util/log.js';
import { Ring } from '../util/ring.js';

/** With this many callbacks waiting, a peer that came and went unannounced is not announced at all. */
const LONG_QUEUE = 1024;
const DRAIN_LIMIT = 1000;

/** What the callbacks need of their service. */
export interface CallbackHost {
  readonly name: string;
  readonly log: Log;
  readonly system: ActorSystem;
  readonly callbackTimeout: number;
}

/** One callback's turn. */
interface Turn {
  /** Returns the new state, or undefined to keep it. */
  run(state: unknown): unknown;
  fail(error: unknown): void;
}

/** An application's state, and the callbacks that may change it, which run in order and one at a time. */
export class ApplicationState {
  readonly initial: unknown;
  current: unknown;
  private readonly waiting = new Ring<Turn>();
  private readonly unannounced = new Map<Peer, Turn>();
  /** Stops waiting for the async callback that has the turn. */
  private abandon: (() => void) | undefined;
  private busy = false;
  private drained: Deferred | undefined = undefined;
  /** Set once a stop has waited long enough. Callbacks are then called, but not awaited. */
  private outOfTime = false;

  constructor(
    private readonly service: CallbackHost,
    private readonly alias: string,
    private readonly options: UntypedApplication,
  ) {
    this.initial = this.current = options.state === undefined ? alias : options.state;
  }

  peerUp(peer: Peer): void {
    if (!this.options.peerUp) return;
    const turn = this.peerTurn('peerUp', peer);
    this.unannounced.set(peer, turn);
    this.enqueue(turn);
  }

  /** Routers hear of shared peers too, since they route to them. */
  routeLost(peer: Peer): void {
    for (const router of this.options.routers ?? [])
      runLogged(this.service.log, 'A router failed', () => router.peerDown?.(peer), {
        application: this.alias,
        peer: peer.host,
        actor: peer.ref,
      });
  }

  peerDown(peer: Peer): void {
    this.routeLost(peer);
    const up = this.unannounced.get(peer);
    this.unannounced.delete(peer);
    if (up && this.waiting.size > LONG_QUEUE) this.waiting.delete(up);
    else if (this.options.peerDown) this.enqueue(this.peerTurn('peerDown', peer));
  }

  /** Runs `pickPeer` in its turn. `cancel` takes it out of the queue. */
  pick(pickPeer: (state: unknown) => Awaitable<Selection>): { result: Promise<Selection>; cancel(): void } {
    let cancel = (): void => {};
    // Its turn may come at the end of another call's.
    const context = captureContext();
    const result = new Promise<Selection>((resolve, reject) => {
      const adopt = (selection: Selection): unknown => {
        resolve(selection);
        return selection && 'state' in selection ? selection.state : undefined;
      };
      const run = (state: unknown): unknown => {
        const selection = context.runInAsyncScope(pickPeer, undefined, state);
        return isThenable(selection) ? selection.then(adopt) : adopt(selection);
      };
      const turn = { run, fail: reject };
      cancel = () => this.waiting.delete(turn);
      this.enqueue(turn);
    });
    return { result, cancel };
  }

  /** Lets the waiting callbacks finish. After a second the rest are called without being awaited. */
  async drain(): Promise<void> {
    if (!this.busy) return;
    this.drained = new Deferred();
    const cancel = this.service.system.clock.setTimer(() => {
      this.outOfTime = true;
      this.abandon?.();
    }, DRAIN_LIMIT);
    await this.drained.promise;
    cancel();
  }

  private peerTurn(callback: 'peerUp' | 'peerDown', peer: Peer): Turn {
    const { service, alias, options } = this;
    const turn: Turn = {
      run: (state) => {
        if (this.unannounced.get(peer) === turn) this.unannounced.delete(peer);
        return inEmptyContext(() => options[callback]?.(peer, { service: service.name, state }));
      },
      fail: (err) =>
        service.log.error('A callback failed', {
          callback,
          application: alias,
          peer: peer.host,
          actor: peer.ref,
          err,
        }),
    };
    return turn;
  }

  private enqueue(turn: Turn): void {
    this.waiting.add(turn);
    if (!this.busy) this.advance();
  }

  private advance(): void {
    this.busy = true;
    for (let turn = this.waiting.next(); turn; turn = this.waiting.next()) {
      this.waiting.delete(turn);
      try {
        const result = turn.run(this.current);
        if (!isThenable(result)) this.adopt(result);
        else if (this.outOfTime) result.then(undefined, turn.fail);
        else return void this.await(turn, result);
      } catch (error) {
        turn.fail(error);
      }
    }
    this.busy = false;
    this.drained?.resolve();
  }

  private await(turn: Turn, result: PromiseLike<unknown>): void {
    const { callbackTimeout, system } = this.service;
    const end = (conclude: () => void): void => {
      if (this.abandon !== abandon) return;
      this.abandon = undefined;
      cancelTimer();
      conclude();
      this.advance();
    };
    const abandon = (): void =>
      end(() => turn.fail(new Error('It did not finish in time (callbackTimeout)')));
    const cancelTimer = system.clock.setTimer(abandon, callbackTimeout);
    this.abandon = abandon;
    Promise.resolve(result).then(
      (state) => end(() => this.adopt(state)),
      (error: unknown) => end(() => turn.fail(error)),
    );
  }

  private adopt(state: unknown): void {
    if (state !== undefined) this.current = state;
  }
}
