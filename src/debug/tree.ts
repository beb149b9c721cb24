/** Snapshots of the actor tree, and of single actors. */

import { PeerActor } from '../../actors/peer/peer.js';
import { describeExit, placeOf } from '../../actors/state/crashes.js';
import { clip } from '../../actors/util/log.js';
import { Watchdog } from '../../actors/watchdog/watchdog.js';
import type { Actor } from '../../supervision/index.js';
import type { ActorDetail, ActorIdentity, ActorNode } from './types.js';

type Family = ReturnType<Actor['oldestChildren']>;

const stateOf = (actor: Actor): string => (actor.alive ? (actor.behaviour.state ?? 'running') : 'stopped');
const nameOf = ({ behaviour }: Actor): string => clip(behaviour.name ?? behaviour.kind);

/**
 * At most `maxActors` of the tree under `root`. Only the largest families are cut, all to one size,
 * so that 100,000 requests do not crowd out three peers, and what is shown has its descendants.
 */
export function treeOf(root: Actor, maxActors: number): ActorNode {
  const families = new Map<Actor, Family>();
  const familyOf = (actor: Actor): Family => {
    const family = families.get(actor) ?? actor.oldestChildren(maxActors);
    if (family.count > 0) families.set(actor, family);
    return family;
  };

  /** What is left of `room` after this actor and its descendants. It stops counting below zero. */
  const roomAfter = (actor: Actor, width: number, room: number): number => {
    const { oldest } = familyOf(actor);
    let left = room - 1;
    for (const [index, child] of oldest.entries()) {
      if (index === width || left < 0) break;
      left = roomAfter(child, width, left);
    }
    return left;
  };

  let fits = 0;
  let tooWide = maxActors;
  if (roomAfter(root, maxActors, maxActors) >= 0) fits = maxActors;
  while (tooWide - fits > 1) {
    const width = Math.floor((fits + tooWide) / 2);
    if (roomAfter(root, width, maxActors) >= 0) fits = width;
    else tooWide = width;
  }

  const nodeOf = (actor: Actor): ActorNode => {
    const { oldest, count } = familyOf(actor);
    return {
      id: actor.id,
      kind: actor.behaviour.kind,
      name: nameOf(actor),
      state: stateOf(actor),
      mailbox: actor.mailboxSize,
      restarts: actor.history?.restarts ?? 0,
      children: oldest.slice(0, fits).map(nodeOf),
      ...(count > fits && { omitted: count - fits }),
    };
  };
  return nodeOf(root);
}

/** The living actor with this id. A child is younger than its parent, so later ids are not searched. */
export function findActor(actor: Actor, id: number): Actor | undefined {
  if (actor.id === id) return actor.alive ? actor : undefined;
  for (const child of actor.children()) {
    if (child.id > id) break;
    const found = findActor(child, id);
    if (found) return found;
  }
  return undefined;
}

export function identityOf(actor: Actor): ActorIdentity {
  return { id: actor.id, kind: actor.behaviour.kind, name: nameOf(actor), ...placeOf(actor) };
}

export function statechartsOf({ behaviour }: Actor): Record<string, string> {
  if (behaviour instanceof Watchdog) return { watchdog: behaviour.state };
  if (behaviour.kind === 'session' && behaviour.state) return { session: behaviour.state };
  if (!(behaviour instanceof PeerActor)) return {};
  const { handshake, opened } = behaviour;
  // The finished handshake is let go, to save memory.
  if (opened) return { capabilities: 'open', disconnect: opened.disconnection.chart.state };
  return handshake ? { capabilities: handshake.chart.state } : {};
}

export function detailOf(actor: Actor): ActorDetail {
  const { history } = actor;
  return {
    ...identityOf(actor),
    parent: actor.parent?.id,
    state: stateOf(actor),
    statecharts: statechartsOf(actor),
    mailbox: actor.mailboxSize,
    handled: actor.handled,
    uptime: actor.system.now - actor.startedAt,
    restarts: history?.restarts ?? 0,
    lastExit: history?.lastExit && describeExit(history.lastExit),
    childCount: actor.oldestChildren(0).count,
  };
}
