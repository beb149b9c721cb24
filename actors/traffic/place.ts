import type { Packet } from '../../dictionaries/packet.js';
import type { Action } from '../model/actions.js';
import { Discard } from '../model/actions.js';
import type { SpawnOpt } from '../model/transport-options.js';
import type { Application } from '../state/application.js';
import { Placer } from '../state/placer.js';
import type { RequestSource } from '../state/request-source.js';
import type { Awaitable } from '../util/awaitable.js';

/** Gives undefined if the handler is to run here. */
export function place(
  spawnOpt: SpawnOpt,
  request: Packet,
  application: Application,
  source: RequestSource,
): Awaitable<Action> | undefined {
  const choice = typeof spawnOpt === 'function' ? spawnOpt(request, source.context) : spawnOpt;
  if (choice instanceof Placer) return choice.run(request, application, source);
  if (choice instanceof Discard) return choice;
  if (choice === undefined) return undefined;
  // It may be a promise, whose rejection must not end the process.
  Promise.resolve(choice).catch(() => {});
  throw new TypeError('spawnOpt must return a placement, discard() or nothing, and cannot be async');
}
