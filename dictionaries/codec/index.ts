export { type Advertisement, advertisementOf } from './advertisement.js';
export type { Codec } from './codec.js';
export { codecFor, contextOf } from './codec-cache.js';
export { compileTolerance } from './compile-tolerance.js';
export { toleratedIn } from './decoded-packet.js';
export type { ErrorDetails } from './error-answer.js';
export { formatRules, rulesToShow } from './format-rules.js';
export { type CodecOptions, checkDictionary, defaultCodecOptions } from './options.js';
export { Origin } from './origin.js';
export { checkHeader, encodeRaw } from './raw.js';
export {
  baseResultCodeOf,
  clearForbiddenFlags,
  experimentalVendorOf,
  findText,
  type Routing,
  resultCodeOf,
  scanRouting,
  withRouteRecord,
} from './scan.js';
export { isRfc3588 } from './schema.js';
export { hasChanges, PreparedChanges, withChanges, withoutProxyInfoFor, withProxyInfoOf } from './splice.js';
export { type AvpList, decode, encode } from './standalone.js';
export type { Tolerance, ToleranceRules } from './tolerance.js';
export { toleranceFor } from './tolerance-for.js';
export {
  AvpCode,
  HEADER_BYTES,
  int32At,
  isProtocolError,
  patchHeader,
  RELAY_APPLICATION,
  readHeader,
} from './wire.js';
