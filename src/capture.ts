// Reads Diameter from pcap and pcapng files, as `diameter-actors/capture`.
export type { CaptureSource } from './capture/chunks.js';
export type { CapturedMessage, CaptureEnd, CaptureEvent, CaptureProblem } from './capture/events.js';
export { readCapture } from './capture/read.js';
