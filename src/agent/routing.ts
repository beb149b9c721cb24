/** The agent's one application. It gives each request to the routes that are in force when the request comes. */
import relayDictionary from '../../dictionaries/generated/relay.js';
import {
  type Affinity,
  type ApplicationOptions,
  affinity,
  type Packet,
  type PeerContext,
  type RouteContext,
  type Router,
} from '../index.js';
import type { SessionStore } from '../sessions.js';
import { PATIENCE } from './connections.js';
import type { AgentFile } from './file/schema.js';
import { Forwarding, UNROUTED } from './forwarding.js';
import type { AgentRoute, Routes } from './routes.js';

/** A module's own `relay()` has none, and so goes by the library's usual rules. */
const forwardingOf = ({ extra }: RouteContext): Forwarding | undefined =>
  extra instanceof Forwarding ? extra : undefined;

const byRoute: Router = {
  route: (context) => forwardingOf(context)?.router.route?.(context),
  reroute: (answer, from, context) => forwardingOf(context)?.router.reroute?.(answer, from, context),
};

export class Routing {
  /** Requests that matched no route. */
  unrouted = 0;
  readonly affinity: Affinity;
  readonly #held = new Map<AgentRoute, Promise<unknown>>();

  constructor(
    public routes: Routes,
    { bindings = {}, store: storeEntry }: AgentFile,
    store: SessionStore | undefined,
  ) {
    const { max: maxBindings, ...others } = bindings;
    const by = (context: RouteContext) => forwardingOf(context)?.sticky;
    this.affinity = affinity({ ...others, maxBindings, store, storeTimeout: storeEntry?.timeout, by });
  }

  get application(): ApplicationOptions {
    return {
      dictionary: relayDictionary,
      routers: [this.affinity, byRoute],
      // What a user's module returns cannot be known here. The library checks it.
      handleRequest: (request, context) => Object(this.#handle(request, context)),
    };
  }

  /** A route keeps its count of hits for as long as it keeps its name. */
  replace(routes: Routes): void {
    const hits = new Map(this.routes.all.map(({ name, hits }) => [name, hits]));
    for (const route of routes.all) route.hits = hits.get(route.name) ?? 0;
    this.routes = routes;
  }

  /** Makes the requests of the routes to this host wait while it is being redialled, though not for long. */
  hold(host: string, done: Promise<unknown>): void {
    const over = new Promise((resolve) => {
      setTimeout(resolve, PATIENCE).unref();
      done.then(resolve, resolve);
    });
    for (const route of this.routes.all.filter(({ hosts }) => hosts.includes(host))) {
      const held: Promise<unknown> = Promise.all([this.#held.get(route), over]).then(
        () => this.#held.get(route) === held && this.#held.delete(route),
      );
      this.#held.set(route, held);
    }
  }

  #handle(request: Packet, context: PeerContext): unknown {
    const route = this.routes.rules.match(request, context.peer.host);
    if (!route) {
      this.unrouted++;
      return UNROUTED.handle(request, context);
    }
    route.hits++;
    const held = this.#held.size > 0 && this.#held.get(route);
    return held ? afterHold(held, route, request, context) : route.handle(request, context);
  }
}

/** Apart from `#handle`, so that a request that is not held makes no closure. */
const afterHold = (held: Promise<unknown>, route: AgentRoute, request: Packet, context: PeerContext) =>
  held.then(() => route.handle(request, context));
