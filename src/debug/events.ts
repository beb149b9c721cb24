import { describeExit } from '../../actors/state/crashes.js';
import { type Actor, type ActorSystem, isCrash } from '../../supervision/index.js';
import type { Feed } from './feed.js';
import { identityOf } from './tree.js';
import type { ActorEvent } from './types.js';

/** A session is an actor only while it has a request in hand. */
const isPerRequest = ({ behaviour: { kind } }: Actor): boolean =>
  kind === 'request' || kind === 'handler' || kind === 'session';

/** Fills `feed` until it ends. Without `requests`, request, handler and session actors show only when they crash. */
export function watchActors(system: ActorSystem, feed: Feed<ActorEvent>, requests: boolean): void {
  const about = (actor: Actor) => ({ time: system.clock.wallTime(), ...identityOf(actor) });
  const unobserve = system.observe({
    spawned(actor) {
      if (!requests && isPerRequest(actor)) return;
      feed.offer(() => ({ type: 'spawn', ...about(actor), parent: actor.parent?.id }));
    },
    exited(actor, reason) {
      const crashed = isCrash(reason);
      if (!requests && !crashed && isPerRequest(actor)) return;
      feed.offer(() => ({ type: 'exit', ...about(actor), reason: describeExit(reason), crashed }));
    },
    restarted(actor) {
      feed.offer(() => ({ type: 'restart', ...about(actor), restarts: actor.history?.restarts ?? 0 }));
    },
    transitioned(actor, chart, from, to) {
      feed.offer(() => ({ type: 'transition', ...about(actor), chart, from, to }));
    },
  });
  feed.onEnd(unobserve);
}
