/** Tools for testing programs, transports and session stores built on diameter-actors. */

export { type MemoryCluster, type MemoryClusterOptions, memoryCluster } from '../actors/cluster/memory.js';
export { VirtualClock } from '../supervision/virtual-clock.js';
export type { TransportPair } from './conformance/rig.js';
export { storeConformance } from './conformance/store-suite.js';
export { type ConformanceCheck, transportConformance } from './conformance/suite.js';
