/** Which AVPs hold a key, a password, or something from which one can be worked out. */
import { VENDOR_3GPP } from '../3gpp/vendor.js';

const NO_VENDOR = 0;
const ERICSSON = 193;
const MICROSOFT = 311;
const STARENT = 8164;
const ETSI = 13019;

export const EAP_PAYLOADS = { 'EAP-Message': 79, 'EAP-Payload': 462, 'EAP-Reissued-Payload': 463 };

const SECRETS: Record<number, Record<string, number>> = {
  [NO_VENDOR]: {
    ...EAP_PAYLOADS,
    'User-Password': 2,
    'CHAP-Password': 3,
    'Tunnel-Password': 69,
    'ARAP-Password': 70,
    'ARAP-Security-Data': 74,
    'ARAP-Challenge-Response': 84,
    'Digest-Response': 103,
    'Digest-Response-Auth': 106,
    'Digest-AKA-Auts': 118,
    'Digest-HA1': 121,
    'PKM-Auth-Key': 143,
    'MIP-Session-Key': 343,
    'CHAP-Response': 405,
    'EAP-Master-Session-Key': 464,
    'Keying-Material': 583,
  },
  [VENDOR_3GPP]: {
    'ME-Key-Material': 405,
    'UICC-Key-Material': 406,
    'SIP-Authenticate': 609,
    'SIP-Authorization': 610,
    'SIP-Authentication-Context': 611,
    'Confidentiality-Key': 625,
    'Integrity-Key': 626,
    'Alternate-Digest-HA1': 663,
    'Re-Synchronization-Info': 1411,
    RAND: 1447,
    XRES: 1448,
    AUTN: 1449,
    KASME: 1450,
    Kc: 1453,
    SRES: 1454,
    'WLCP-Key': 1535,
  },
  [ERICSSON]: { 'Secondary-Digest-HA1': 1192 },
  [MICROSOFT]: {
    'MS-CHAP-Response': 1,
    'MS-CHAP-CPW-1': 3,
    'MS-CHAP-CPW-2': 4,
    'MS-CHAP-LM-Enc-PW': 5,
    'MS-CHAP-NT-Enc-PW': 6,
    'MS-CHAP-MPPE-Keys': 12,
    'MS-MPPE-Send-Key': 16,
    'MS-MPPE-Recv-Key': 17,
    'MS-CHAP2-Response': 25,
    'MS-CHAP2-CPW': 27,
  },
  [STARENT]: { 'SN-PPP-Outbound-Password': 15, 'SN-Tunnel-Password': 26, 'SN-Tunnel-ISAKMP-Secret': 39 },
  [ETSI]: { 'ETSI-Digest-HA1': 511, 'ETSI-Digest-Response': 515, 'ETSI-Digest-Response-Auth': 521 },
};

const CODES = new Map(
  Object.entries(SECRETS).map(([vendor, avps]) => [Number(vendor), new Set(Object.values(avps))]),
);

/** The IETF has assigned no AVP code this high. */
const UNASSIGNED = 1000;
/** Without a vendor, Confidentiality-Key and Integrity-Key differ from two AVPs of DOIC only in size. */
const SHARED_WITH_DOIC = [625, 626];

/** @param size The length of its data. */
export function isSecret(code: number, vendorId: number | undefined, size: number): boolean {
  if (CODES.get(vendorId ?? NO_VENDOR)?.has(code)) return true;
  // A 3GPP key whose sender left out the vendor.
  const isNotIetf = code >= UNASSIGNED || (size > 4 && SHARED_WITH_DOIC.includes(code));
  return !vendorId && isNotIetf && CODES.get(VENDOR_3GPP)?.has(code) === true;
}
