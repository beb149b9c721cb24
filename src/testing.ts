/** Tools for testing programs and transports built on diameter-actors. */
export { VirtualClock } from '../supervision/index.js';
