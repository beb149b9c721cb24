/** How a route passes its requests on: to which peers, with which edits, and how patiently. */
import { didYouMean } from '../../dictionaries/suggest.js';
import { type Dictionary, proxy, type Router, relay, routingTable } from '../index.js';
import { editOf } from './edits.js';
import { type Place, quote, withAdvice } from './file/faults.js';
import type { AgentFile, RouteEntry } from './file/schema.js';
import type { Handler } from './user-module.js';

export const BY_REALM = 'destination-realm';

type Hops = NonNullable<RouteEntry['to']>;

/** RFC 6733 6.1.5 and 6.1.6. */
const byRealm: Router = {
  route(context) {
    const { host, realm } = context.destination;
    if (host !== undefined && context.has('host')) return 'host';
    return realm === undefined ? { any: [] } : 'realm';
  },
};

const ALL_DOWN = routingTable([{ peers: [] }]);

/** Goes with a relayed request as its `extra`, so that the request keeps its route over failovers and reloads. */
export class Forwarding {
  readonly handle: Handler;

  constructor(
    /** A route that discovers its peers gets its own once the search has begun. */
    public router: Router,
    readonly sticky?: RouteEntry['sticky'],
    options: Parameters<typeof proxy>[0] = {},
  ) {
    const action = (options.request || options.answer ? proxy : relay)({ ...options, extra: this });
    this.handle = () => action;
  }
}

/** A table without routes still delivers to a Destination-Host that is a peer, as a server's RAR or CLR needs. */
export const UNROUTED = new Forwarding(routingTable([]));

/** Makes the forwardings of one file. */
export class Forwardings {
  readonly #dialled: readonly string[];
  /** Routes with the same next hops share a rotation, or each would send its first request to the first host. */
  readonly #tables = new Map<string, Router>();
  /** Routes that forward alike share one, which then stays in the processor's cache however many they are. */
  readonly #shared = new Map<string, Forwarding>();

  constructor({ peers = [] }: AgentFile) {
    this.#dialled = peers.map(({ host }) => host.toLowerCase());
  }

  of(entry: RouteEntry, dictionaries: readonly Dictionary[], place: Place): Forwarding {
    const { to, sticky, timeout, attemptTimeout, edit } = entry;
    const router = (to && this.#routerOf(to, place.at('to'))) ?? ALL_DOWN;
    const request = edit?.request && editOf(edit.request, dictionaries, place.at('edit', 'request'));
    const answer = edit?.answer && editOf(edit.answer, dictionaries, place.at('edit', 'answer'));
    const edits = { ...(request && { request }), ...(answer && { answer: () => answer }) };
    const own = new Forwarding(router, sticky, { timeout, attemptTimeout, ...edits });
    if (!to || edit) return own;
    const key = JSON.stringify([to, sticky, timeout, attemptTimeout]);
    const shared = this.#shared.get(key) ?? own;
    this.#shared.set(key, shared);
    return shared;
  }

  #routerOf(to: Hops, place: Place): Router | undefined {
    if (to.some(({ host }) => host === BY_REALM))
      return to.length === 1
        ? byRealm
        : place.report(`${BY_REALM} stands alone; give the hosts a route of their own`);
    for (const [index, { host }] of to.entries()) {
      const hint =
        !this.#dialled.includes(host.toLowerCase()) && didYouMean(host, [...this.#dialled, BY_REALM]);
      if (hint)
        place.at(index).warn(`${quote(host)} is not under "peers", so it is used only if it dials in${hint}`);
    }
    try {
      const key = JSON.stringify(to);
      const table = this.#tables.get(key) ?? routingTable([{ peers: to }]);
      this.#tables.set(key, table);
      return table;
    } catch (thrown) {
      return place.report(withAdvice(thrown, 'name each host once'));
    }
  }
}
