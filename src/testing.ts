/** Tools for testing programs and transports built on diameter-actors. */

export { type MemoryCluster, type MemoryClusterOptions, memoryCluster } from '../actors/cluster/memory.js';
export { VirtualClock } from '../supervision/virtual-clock.js';
export type { TransportPair } from './conformance/rig.js';
export { type ConformanceCheck, transportConformance } from './conformance/suite.js';
