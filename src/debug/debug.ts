import type { Writable } from 'node:stream';
import { identityKey } from '../../actors/model/identity.js';
import type { DiameterNode } from '../../actors/node/node.js';
import { onAbort } from '../../actors/util/abort.js';
import { boolean, integer, invalid, isRecord, satisfying, shape, text } from '../../actors/util/checks.js';
import type { Actor } from '../../supervision/index.js';
import { signal } from '../options/call.js';
import { type Recorded, writeCapture } from './capture-file.js';
import { Crossings } from './crossings.js';
import { watchActors } from './events.js';
import { Feed } from './feed.js';
import { Follower } from './follow.js';
import { formatTree } from './format-tree.js';
import { entryOf, type Sighting, type TraceEntry, traceMailbox, traceWire } from './trace.js';
import { detailOf, findActor, treeOf } from './tree.js';
import type { ActorDetail, ActorEvent, ActorNode, CaptureResult, Crash, Dropped } from './types.js';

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

/** Options of `debug.messages`. */
export interface MessageOptions extends StreamOptions {
  /** Only the connections of the service with this name. */
  service?: string | undefined;
  /** Only the connections to this Origin-Host. */
  peer?: string | undefined;
  /** Only the messages of this Session-Id or subscriber, such as an IMSI. */
  follow?: string | undefined;
}

/** Options of `debug.capture`. Its `buffer` defaults to 10,000. */
export interface CaptureOptions extends MessageOptions {
  /** Leaves keys and passwords unmasked. Defaults to false. */
  showSecrets?: boolean | undefined;
  /** The capture ends before the file grows past this. Defaults to 1 GiB. */
  maxBytes?: number | undefined;
}

const actorId = integer(0, Number.MAX_SAFE_INTEGER);
const streamChecks = { signal, buffer: integer(1) };
const checkTreeOptions = shape({ maxActors: integer(1), root: actorId });
const checkEventOptions = shape({ ...streamChecks, requests: boolean });
const checkTraceOptions = shape(streamChecks);
const messageChecks = { ...streamChecks, service: text, peer: text, follow: text };
const checkMessageOptions = shape(messageChecks);
const checkCaptureOptions = shape({
  ...messageChecks,
  showSecrets: boolean,
  maxBytes: integer(1024, Number.MAX_SAFE_INTEGER),
});
const checkDestination = satisfying(
  'a path or a writable stream',
  (value) =>
    value instanceof URL || (isRecord(value) ? typeof value.write === 'function' : typeof value === 'string'),
);

function chooser({ service, peer, follow }: MessageOptions): (sighting: Sighting) => boolean {
  const host = peer && identityKey(peer);
  const follower = follow === undefined ? undefined : new Follower(follow);
  return (sighting) => {
    // First, because the subscriber may be named only on a connection that is left out.
    if (follower && !follower.follows(sighting)) return false;
    const { transport, opened, watchdog } = sighting.peer;
    if (service !== undefined && service !== transport.ref.service) return false;
    return (
      host === undefined ||
      host === (opened?.connection.hostKey ?? identityKey(watchdog.behaviour.name ?? ''))
    );
  };
}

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

  /** The Diameter messages sent and received, as they are: keys and passwords are not masked. */
  messages(options: MessageOptions = {}): AsyncIterableIterator<TraceEntry | Dropped> {
    checkMessageOptions(options, 'options');
    const feed = this.#feed<TraceEntry>(options);
    traceWire(this.#node.system, feed, chooser(options), entryOf);
    return feed;
  }

  /**
   * Writes the Diameter messages sent and received as pcapng, with keys and passwords masked.
   * Resolves when `signal` has aborted or the node has stopped, and the file is complete.
   */
  async capture(destination: string | URL | Writable, options: CaptureOptions = {}): Promise<CaptureResult> {
    checkDestination(destination, 'destination');
    checkCaptureOptions(options, 'options');
    const { signal, buffer = 10_000, showSecrets = false, maxBytes = 2 ** 30 } = options;
    const { system } = this.#node;
    const crossings = new Crossings();
    // Unlike a stream's reader, the file still gets what is waiting when the signal aborts.
    const feed = this.#feed<Recorded>({ buffer });
    if (signal?.aborted) feed.end();
    else if (signal) feed.onEnd(onAbort(signal, () => feed.end()));
    traceWire(system, feed, chooser(options), (sighting): Recorded | undefined => {
      const { repeated, link, fromDialler } = crossings.of(sighting);
      if (repeated) return undefined;
      return {
        type: 'message',
        time: system.clock.wallTime(),
        link,
        fromDialler,
        bin: Buffer.from(sighting.bin),
      };
    });
    return writeCapture(feed, destination, { showSecrets, maxBytes });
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
