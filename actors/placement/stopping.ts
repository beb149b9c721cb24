import type { Actor } from '../../supervision/index.js';
import type { ServiceRuntime } from '../state/service-runtime.js';

/**
 * Continues in `self` once the service's transports, and the siblings named, have ended and its work is drained. A supervisor
 * stops its dynamic children all at once, but those that serve connections must outlast them.
 */
export function afterTransports(
  service: ServiceRuntime,
  self: Actor,
  siblings: readonly string[],
  then: () => void,
): void {
  const actors = [
    ...[...service.transports.values()].map(({ actor }) => actor),
    ...siblings.map((id) => service.children?.child(id)),
  ];
  self.when(
    Promise.all(actors.map((actor) => actor && new Promise((resolve) => actor.onExit(resolve)))),
    () => service.work.afterDrain(self, then),
  );
}
