/** Keeps a session on the server that answered it, and brings Rx to the PCRF of its Gx session. */
import type { Pin, RouteContext, Router } from '../../actors/model/router.js';
import { memoryStore } from '../../actors/sessions/memory-store.js';
import type { SessionStore } from '../../actors/sessions/store.js';
import { type Awaitable, isThenable } from '../../actors/util/awaitable.js';
import {
  arrayOf,
  boolean,
  type Checks,
  integer,
  isRecord,
  mustBe,
  oneOf,
  orFunction,
  satisfying,
  shape,
  text,
} from '../../actors/util/checks.js';
import { quote } from '../../actors/util/log.js';
import { type Clock, systemClock } from '../../supervision/clock.js';
import { Bindings } from './affinity/bindings.js';
import { type PinSource, SessionPin } from './affinity/session-pin.js';
import { sessionRequestOf } from './affinity/session-stage.js';
import { run, type Steps } from './affinity/steps.js';
import { StoreGuard } from './affinity/store-guard.js';

type By = 'session' | 'pcrf';

/** Options of `affinity`. */
export interface AffinityOptions {
  /**
   * `'session'`, the default, binds a session to its server. `'pcrf'` also sends Rx to the PCRF of its Gx session. A
   * function decides for each request, and gives nothing to make no binding. One that is there is followed anyway.
   */
  by?: By | ((context: RouteContext) => By | undefined) | undefined;
  /** Defaults to this process's memory. */
  store?: SessionStore | undefined;
  /** Routers with the same store and scope share their bindings. Defaults to `'affinity'`. */
  scope?: string | undefined;
  /** Milliseconds without an answer, after which a binding may expire. Defaults to a day. */
  idleTimeout?: number | undefined;
  /** How many sessions are bound. Those idle longest make way. Defaults to 1,000,000. */
  maxBindings?: number | undefined;
  /** Milliseconds that a request, and then its answer, may wait for the store. Defaults to 250. */
  storeTimeout?: number | undefined;
  /** Whether a session may move to another server when its own is down or refuses a request. Defaults to true. */
  failover?: boolean | undefined;
  /** For each IP-Domain-Id that Rx may name, the Origin-Hosts of the gateways that give out its addresses. */
  ipDomains?: Readonly<Record<string, readonly string[]>> | undefined;
  /** Defaults to real time. Give it the node's clock, if the node has its own. */
  clock?: Clock | undefined;
}

const hasMethods = (expected: string, ...names: string[]) =>
  satisfying(
    expected,
    (value) => isRecord(value) && names.every((name) => typeof value[name] === 'function'),
  );

const checkBy = oneOf('session', 'pcrf', undefined);

const checkOptions = shape({
  by: orFunction(oneOf('session', 'pcrf')),
  store: hasMethods('a session store', 'read', 'compareAndSet', 'delete', 'due', 'count'),
  scope: text,
  idleTimeout: integer(1),
  maxBindings: integer(1),
  storeTimeout: integer(1),
  failover: boolean,
  ipDomains(value, path) {
    if (!isRecord(value)) mustBe(path, 'an object of Origin-Hosts by IP-Domain-Id', value);
    for (const [domain, hosts] of Object.entries(value)) arrayOf(text)(hosts, `${path}[${quote(domain)}]`);
  },
  clock: hasMethods('a clock', 'now', 'wallTime', 'setTimer', 'defer'),
} satisfies Checks<AffinityOptions>);

/** Made by {@link affinity}. */
export class Affinity implements Router {
  readonly #by: NonNullable<AffinityOptions['by']>;
  readonly #source: PinSource;

  /** @internal */
  constructor(options: AffinityOptions) {
    checkOptions(options, 'affinity options');
    const { by = 'session', failover = true, storeTimeout = 250, clock = systemClock } = options;
    const { store = memoryStore(), scope = 'affinity', ipDomains = {} } = options;
    const { idleTimeout = 86_400_000, maxBindings = 1_000_000 } = options;
    const bindings = new Bindings({ store, scope, idleTimeout, maxBindings, ipDomains });
    this.#by = by;
    this.#source = { bindings, guard: new StoreGuard(clock, storeTimeout), clock, failover, found: 0 };
  }

  pin(context: RouteContext): Awaitable<Pin | undefined> {
    const source = this.#source;
    const request = sessionRequestOf(context.encoded());
    if (!request || request.stage === 'event') return undefined;
    const by = typeof this.#by === 'function' ? this.#by(context) : this.#by;
    if (by !== 'session') checkBy(by, 'What the by option of affinity gives');
    const cannotBeBound = by === undefined && (request.stage === 'opening' || request.stage === 'stateless');
    if (cannotBeBound || !source.guard.admits()) return undefined;
    const now = source.clock.wallTime();
    if (source.bindings.sessions.isSweepDue(now)) run(this.#sweep(source.bindings.sessions.sweep(now)));
    if (source.bindings.pcrfs.table.isSweepDue(now)) run(this.#sweep(source.bindings.pcrfs.table.sweep(now)));
    const pin = source.guard.run(() => new SessionPin(source, context, request, by).lookUp(now));
    if (!isThenable(pin) || request.stage !== 'opening') return pin;
    // A new session has no binding to miss, so it is bound even if its look-up fails. That may yet end and change its pin.
    return pin.then(undefined, () => new SessionPin(source, context, request, by));
  }

  /**
   * `bindings` is the number of bound sessions in the store, as of the last second that had a request. The others
   * count this router's own requests that followed a binding, bindings that made way, and times that the store failed.
   */
  statistics(): { bindings: number; found: number; evicted: number; storeFailures: number } {
    const { bindings, found, guard } = this.#source;
    const { size, evicted } = bindings.sessions;
    return { bindings: size, found, evicted, storeFailures: guard.failures };
  }

  /** No request waits for a sweep, so its failure is only counted. The look-ups that fail with it are logged. */
  *#sweep(steps: Steps<void>): Steps<void> {
    try {
      yield* steps;
    } catch {
      this.#source.guard.failures++;
    }
  }
}

/**
 * A router that keeps each session on the server that answered it, until the session ends. List it in an
 * application's `routers`, with one that chooses servers for new sessions.
 */
export function affinity(options: AffinityOptions = {}): Affinity {
  return new Affinity(options);
}
