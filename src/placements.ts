/** The placements that `spawnOpt` takes. */
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ClusterNodes } from '../actors/cluster/cluster-nodes.js';
import type { Placement } from '../actors/model/placement.js';
import { WorkerThreads } from '../actors/placement/worker-threads.js';
import { arrayOf, type Checks, integer, invalid, satisfying, shape, text } from '../actors/util/checks.js';
import { quote } from '../actors/util/log.js';

/** Options of {@link workerThreads}. */
export interface WorkerThreadsOptions {
  /**
   * A file whose default export is like a service's `applications`, with a `dictionary` and a
   * `handleRequest` for each alias. It may also export `avpDictionaries`.
   */
  module: URL | string;
  /** How many threads. Defaults to one fewer than the cores, and at least one. */
  count?: number | undefined;
}

/** Options of {@link clusterNodes}. */
export interface ClusterNodesOptions {
  /** The names of the nodes to use. Defaults to all, this one included. */
  nodes?: readonly string[] | undefined;
}

const isFile = (value: unknown): boolean =>
  (value instanceof URL || typeof value === 'string') &&
  (String(value).startsWith('file://') || isAbsolute(String(value)));

const checkWorkerThreads = shape(
  {
    module: satisfying(
      "a file URL, such as new URL('./handlers.js', import.meta.url), or an absolute path",
      isFile,
    ),
    count: integer(1, 1024),
  } satisfies Checks<WorkerThreadsOptions>,
  ['module'],
);

const checkClusterNodes = shape({ nodes: arrayOf(text) } satisfies Checks<ClusterNodesOptions>);

/** Runs handlers on supervised worker threads. One Session-Id always goes to the same thread. */
export function workerThreads(options: WorkerThreadsOptions): Placement {
  checkWorkerThreads(options, 'options');
  const given = String(options.module);
  const module = isAbsolute(given) ? pathToFileURL(given) : new URL(given);
  if (!existsSync(module)) invalid(`options.module ${quote(given)} does not exist`);
  const count = options.count ?? Math.max(availableParallelism() - 1, 1);
  return new WorkerThreads(new URL('./worker-thread.js', import.meta.url), module, count);
}

/**
 * Runs handlers on the nodes of the cluster whose service of the same name has one for the application.
 * One Session-Id goes to the same node for as long as the same nodes are up.
 */
export function clusterNodes(options: ClusterNodesOptions = {}): Placement {
  checkClusterNodes(options, 'options');
  if (options.nodes?.length === 0) invalid('options.nodes must name at least one node');
  return new ClusterNodes(options.nodes && [...options.nodes]);
}
