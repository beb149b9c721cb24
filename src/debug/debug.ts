import { identityKey } from '../../actors/model/identity.js';
import type { DiameterNode } from '../../actors/node/node.js';
import type { PeerActor } from '../../actors/peer/peer.js';
import { onAbort } from '../../actors/util/abort.js';
import { boolean, integer, invalid, shape, text } from '../../actors/util/checks.js';
import type { Actor } from '../../supervision/index.js';
import { signal } from '../options/call.js';
import { watchActors } from './events.js';
import { Feed } from './feed.js';
import { formatTree } from './format-tree.js';
import { type TraceEntry, traceMailbox, traceWire } from './trace.js';
import { detailOf, findActor, treeOf } from './tree.js';
import type { ActorDetail, ActorEvent, ActorNode, Crash, Dropped } from './types.js';

/** Options of `debug.tree` and `debug.text`. */
export interface TreeOptions {
  /** The most actors to show. A smaller tree is shown whole. Defaults to 5000. */
  maxActors?: number | undefined;
  /** The id of the actor to start from. Defaults to the root supervisor's. */
  root?: number | undefined;
}

/** Options of the debug API's streams. */
export interface StreamOptions {
  /** Aborting it ends the iteration. So does leaving the loop, or stopping the node. */
  signal?: AbortSignal | undefined;
  /** How many entries may wait unread before further ones are dropped. Defaults to 1000. */
  buffer?: number | undefined;
}

const actorId = integer(0, Number.MAX_SAFE_INTEGER);
const streamChecks = { signal, buffer: integer(1) };
const checkTreeOptions = shape({ maxActors: integer(1), root: actorId });
const checkEventOptions = shape({ ...streamChecks, requests: boolean });
const checkTraceOptions = shape(streamChecks);
const checkMessageOptions = shape({ ...streamChecks, service: text, peer: text });

/** A window on a node's live actors. It costs nothing while no stream is open. */
export class Debug {
  readonly #node: DiameterNode;

  /** @internal */
  constructor(node: DiameterNode) {
    this.#node = node;
  }

  /** @internal For the inspector and the metrics, which are given only the user's handle. */
  static nodeOf(diameter: { debug: Debug }): DiameterNode {
    if (diameter?.debug instanceof Debug) return diameter.debug.#node;
    return invalid('The first argument must be what createDiameter returned');
  }

  /** The supervision tree, as plain JSON. */
  tree(options: TreeOptions = {}): ActorNode {
    checkTreeOptions(options, 'options');
    const { maxActors = 5000, root } = options;
    return treeOf(root === undefined ? this.#node.root : this.#living(root), maxActors);
  }

  /** The supervision tree, as text that is safe to print. */
  text(options: TreeOptions = {}): string {
    return formatTree(this.tree(options));
  }

  /** One actor in detail. Undefined if no living actor has this id. */
  actor(id: number): ActorDetail | undefined {
    const actor = this.#find(id);
    return actor && detailOf(actor);
  }

  /** The last 100 different crashes, newest first. */
  crashes(): Crash[] {
    return this.#node.crashes.latest.map((crash) => ({ ...crash })).reverse();
  }

  /** Spawns, exits, restarts and transitions. `requests` adds the actors of each request, handler and session. */
  events(
    options: StreamOptions & { requests?: boolean | undefined } = {},
  ): AsyncIterableIterator<ActorEvent | Dropped> {
    checkEventOptions(options, 'options');
    const feed = this.#feed<ActorEvent>(options);
    watchActors(this.#node.system, feed, options.requests ?? false);
    return feed;
  }

  /** The messages that one actor handles, until it ends. */
  trace(id: number, options: StreamOptions = {}): AsyncIterableIterator<TraceEntry | Dropped> {
    checkTraceOptions(options, 'options');
    const actor = this.#living(id);
    const feed = this.#feed<TraceEntry>(options);
    traceMailbox(actor, feed);
    return feed;
  }

  /** The Diameter messages sent and received, on every connection or those of a `service` or `peer` host. */
  messages(
    options: StreamOptions & { service?: string | undefined; peer?: string | undefined } = {},
  ): AsyncIterableIterator<TraceEntry | Dropped> {
    checkMessageOptions(options, 'options');
    const { service, peer } = options;
    const host = peer && identityKey(peer);
    const chosen = ({ transport, opened, watchdog }: PeerActor): boolean =>
      (service === undefined || service === transport.ref.service) &&
      (host === undefined ||
        host === (opened?.connection.hostKey ?? identityKey(watchdog.behaviour.name ?? '')));
    const feed = this.#feed<TraceEntry>(options);
    traceWire(this.#node.system, feed, chosen);
    return feed;
  }

  /** Ends an actor as if it had crashed. Returns false if no living actor has this id. */
  kill(id: number): boolean {
    const actor = this.#find(id);
    actor?.kill();
    return actor !== undefined;
  }

  #find(id: number): Actor | undefined {
    actorId(id, 'id');
    return findActor(this.#node.root, id);
  }

  #living(id: number): Actor {
    return this.#find(id) ?? invalid(`No living actor has the id ${id}`);
  }

  #feed<T>({ signal, buffer = 1000 }: StreamOptions): Feed<T> {
    const { root, onStopped } = this.#node;
    const feed = new Feed<T>(buffer);
    const end = (): void => feed.end();
    if (signal?.aborted || !root.alive) end();
    else if (signal) feed.onEnd(onAbort(signal, () => void feed.return()));
    onStopped.add(end);
    feed.onEnd(() => onStopped.delete(end));
    return feed;
  }
}
