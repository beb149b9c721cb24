/** When to search DNS, what to do with the result, and when to stop. */

import { getServers } from 'node:dns';
import { isDeepStrictEqual } from 'node:util';
import { pino } from 'pino';
import type { StopOptions } from '../../actors/model/disconnect-options.js';
import { Log } from '../../actors/util/log.js';
import { stderr } from '../../actors/util/stderr.js';
import { DiameterError, messageOf } from '../../dictionaries/error.js';
import type { Clock } from '../../supervision/clock.js';
import { drainIn } from '../options/call.js';
import type { RoutePeer } from '../routing/routing-table.js';
import { Dialling } from './dialling.js';
import { serverAt } from './exchange.js';
import { canonical } from './names.js';
import { checkOptions, type DiscoveryOptions } from './options.js';
import { type DiscoveredPeer, type DiscoveringService, Pool } from './pool.js';
import { type Reply, Resolver } from './resolver.js';
import { type Quest, Search } from './search.js';

/** The search starts this far through the TTL, so as to end within it. */
const PART_OF_TTL = 0.9;
const FIRST_RETRY = 1000;
const LONGEST_RETRY = 30_000;

/** Made by {@link discover}. */
export class Discovery implements AsyncDisposable {
  readonly #options: DiscoveryOptions;
  readonly #quest: Quest;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #resolver: Resolver;
  readonly #pool: Pool;
  readonly #stopping = new AbortController();
  readonly #unsubscribe: () => void;
  #replies: ReadonlyMap<string, Reply> = new Map();
  #problems: readonly string[] = [];
  /** How many searches in a row have failed, or found nobody. */
  #setbacks = 0;
  #latestSearch: Promise<void> = Promise.resolve();
  #hasSearchWaiting = false;
  #cancelTimer: (() => void) | undefined;
  #route: { readonly peers: RoutePeer[]; readonly remove: () => void } | undefined;

  /** @internal */
  constructor(service: DiscoveringService, options: DiscoveryOptions) {
    const { realm = '', host, application, port, maxPeers = 32, maxDepth = 5, dns = {} } = options;
    const { servers = getServers(), timeout = 2000, family } = dns;
    const dialling = new Dialling(options, 'discover options');
    const { clock, protocols } = dialling;
    const name = canonical(host ?? realm);
    const seed = service.info('Origin-Host');
    const logger = options.logger ?? pino({ name: 'diameter', level: 'warn' }, stderr);
    this.#options = { ...options };
    this.#quest = { name, isHost: !!host, application, protocols, port, family, maxPeers, maxDepth, seed };
    this.#clock = clock;
    this.#log = new Log(logger.child({ service: service.name, discovering: name }), clock);
    this.#resolver = new Resolver(
      servers.flatMap((each) => serverAt(each) ?? []),
      { clock, timeout, signal: this.#stopping.signal },
    );
    this.#pool = new Pool(service, dialling, this.#log, (peers) => this.#setRoute(peers));
    // A stopped service keeps its transports for the next of its name, so ours are removed at once.
    this.#unsubscribe = service.subscribe((event) =>
      event.type === 'stop' ? this.stop() : this.#pool.hear(event),
    );
  }

  /** The addresses that DNS last gave, the best first. */
  peers(): DiscoveredPeer[] {
    return this.#pool.peers();
  }

  /** What was wrong in the last search, in words. Empty when all is well. */
  problems(): string[] {
    return [...this.#problems];
  }

  /** Searches DNS now, or after the search that is under way. It does not wait for connections, and never rejects. */
  refresh(): Promise<void> {
    if (this.#hasSearchWaiting) return this.#latestSearch;
    this.#hasSearchWaiting = true;
    this.#latestSearch = this.#latestSearch.then(() => {
      this.#hasSearchWaiting = false;
      return this.#search();
    });
    return this.#latestSearch;
  }

  /** Takes its route from the table, and drains its connections. This happens by itself when the service stops. */
  async stop(options?: StopOptions): Promise<void> {
    const drain = drainIn(options);
    this.#stopping.abort();
    this.#cancelTimer?.();
    this.#unsubscribe();
    this.#setRoute(undefined);
    await this.#pool.close(drain);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #search(): Promise<void> {
    this.#cancelTimer?.();
    const began = this.#clock.now();
    let search = await this.#askDns();
    // A search that straddles a change can follow an old record to a name that has gone, so it is repeated
    // before every peer is given up.
    if (search.found.size === 0 && !search.hasFailed && this.peers().length > 0)
      search = await this.#askDns();
    if (this.#stopping.signal.aborted) return;
    const isEmpty = search.found.size === 0;
    this.#setbacks = isEmpty || search.hasFailed ? this.#setbacks + 1 : 0;
    this.#cancelTimer = this.#clock.setTimer(() => void this.refresh(), this.#delayAfter(search, began));
    this.#report([...search.problems]);
    // Only an answer can say that there is nobody.
    if (!(isEmpty && search.hasFailed)) this.#pool.update(search.found.values());
  }

  async #askDns(): Promise<Search> {
    const search = new Search(this.#quest, this.#resolver, this.#replies);
    try {
      await search.run();
      this.#replies = search.replies;
    } catch (error) {
      search.hasFailed = true;
      search.found.clear();
      search.complain(messageOf(error));
    }
    return search;
  }

  #delayAfter({ ttl }: Search, began: number): number {
    const { maxRefresh = 300_000, minRefresh = Math.min(1000, maxRefresh) } = this.#options;
    const fresh = began + 1000 * ttl * PART_OF_TTL - this.#clock.now();
    const retry = Math.min(LONGEST_RETRY, FIRST_RETRY * 2 ** (this.#setbacks - 1));
    return Math.max(minRefresh, Math.min(maxRefresh, fresh, this.#setbacks > 0 ? retry : fresh));
  }

  /** A problem is logged when it appears, and not again while it lasts. */
  #report(problems: readonly string[]): void {
    for (const problem of problems)
      if (!this.#problems.includes(problem)) this.#log.warn('Peer discovery met a problem', { problem });
    this.#problems = problems;
  }

  #setRoute(peers: RoutePeer[] | undefined): void {
    const { routes, realm, application } = this.#options;
    const old = this.#route;
    // A new route starts its rotation afresh, which would favour the first host.
    if (!routes || isDeepStrictEqual(peers, old?.peers)) return;
    this.#route = peers && {
      peers,
      remove: routes.add({ realm: realm && canonical(realm), application, peers }),
    };
    old?.remove();
  }

  /** @internal The route exists from the start, so that the realm's requests never take the default route. */
  start(): Promise<void> {
    if (!this.#stopping.signal.aborted) this.#setRoute([]);
    return this.refresh();
  }
}

/** `waitForPeer` says `stopped` before it looks at its signal. */
async function requireRunning(service: DiscoveringService): Promise<void> {
  await service.waitForPeer({ signal: AbortSignal.abort() }).catch((error: unknown) => {
    if (!(error instanceof DiameterError && error.code === 'cancel')) throw error;
  });
}

/**
 * Keeps the service connected to the peers that DNS names, until it or the service stops. Resolves after the first
 * search, even one that fails: it goes on trying. `service.waitForPeer` waits for a connection.
 */
export async function discover(service: DiscoveringService, options: DiscoveryOptions): Promise<Discovery> {
  checkOptions(options);
  const discovery = new Discovery(service, options);
  try {
    await requireRunning(service);
  } catch (error) {
    await discovery.stop();
    throw error;
  }
  await discovery.start();
  return discovery;
}
