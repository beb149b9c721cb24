/** Tools for testing programs and transports built on diameter-actors. */
export { VirtualClock } from '../supervision/index.js';
export type { TransportPair } from './conformance/rig.js';
export { type ConformanceCheck, transportConformance } from './conformance/suite.js';
