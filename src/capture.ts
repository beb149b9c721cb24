// Reads Diameter from pcap and pcapng files, as `diameter-actors/capture`.
export type { CapturedMessage, CaptureEvent, CaptureProblem } from './capture/events.js';
export { readCapture } from './capture/read.js';
