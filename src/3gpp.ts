/** The values that 3GPP packs into bytes and bits, and what every interface asks of a message. */
export { decodeIpAddress, decodeIpv6Prefix, encodeIpAddress, encodeIpv6Prefix } from './3gpp/addresses.js';
export { decodeFlags, encodeFlags } from './3gpp/flags.js';
export { formatImei, type Imei, parseImei } from './3gpp/imei.js';
export { formatIpFilterRule, type IpFilterRule, parseIpFilterRule } from './3gpp/ip-filter-rule.js';
export { decodePlmn, encodePlmn, type Plmn, plmnOfRealm, realmOfPlmn } from './3gpp/plmn.js';
export { type AnswerResult, experimentalResult, resultOf } from './3gpp/result.js';
export { imsiOf, msisdnOf } from './3gpp/subscriber.js';
export { decodeTbcd, encodeTbcd } from './3gpp/tbcd.js';
export { decodeTimeZone, encodeTimeZone, type TimeZone } from './3gpp/time-zone.js';
export { decodeUserLocation, encodeUserLocation, type UserLocation } from './3gpp/user-location.js';
