import type { DiameterNode } from '../../actors/node/node.js';
import type { Actor } from '../../supervision/index.js';

/** One actor of the tree, as plain JSON. */
export interface ActorNode {
  id: number;
  /** `supervisor`, `config`, `service`, `watchdog`, `peer`, `transport`, `request` or `handler`. */
  kind: string;
  name: string;
  state: string;
  /** How many messages are waiting. */
  mailbox: number;
  restarts: number;
  children: ActorNode[];
}

function nodeOf(actor: Actor): ActorNode {
  const { kind, name = kind, state = 'running' } = actor.behaviour;
  return {
    id: actor.id,
    kind,
    name,
    state: actor.alive ? state : 'stopped',
    mailbox: actor.mailboxSize,
    restarts: actor.history?.restarts ?? 0,
    children: actor.children().map(nodeOf),
  };
}

function find(actor: Actor, id: number): Actor | undefined {
  if (actor.id === id) return actor.alive ? actor : undefined;
  for (const child of actor.children()) {
    const found = child.id <= id ? find(child, id) : undefined;
    if (found) return found;
  }
  return undefined;
}

/** A window on a node's live actors. */
export class Debug {
  readonly #node: DiameterNode;

  /** @internal */
  constructor(node: DiameterNode) {
    this.#node = node;
  }

  /** The supervision tree. */
  tree(): ActorNode {
    return nodeOf(this.#node.root);
  }

  /** Ends an actor as if it had crashed. Returns false if no living actor has this id. */
  kill(id: number): boolean {
    const actor = find(this.#node.root, id);
    actor?.kill();
    return actor !== undefined;
  }
}
