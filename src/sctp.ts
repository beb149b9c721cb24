/** Diameter over SCTP. It has an entry point of its own because it needs the optional package `koffi`. */
export type { SctpInfo, SctpOptions } from '../actors/transport/sctp/options.js';
export { sctp } from '../actors/transport/sctp/sctp.js';
