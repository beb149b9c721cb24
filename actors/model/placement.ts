/** Somewhere else to run handlers, as `workerThreads` and `clusterNodes` give. What it does is a `Placer`'s. */
export abstract class Placement {
  /** Which kind it is. */
  abstract readonly type: 'workerThreads' | 'clusterNodes';
}
