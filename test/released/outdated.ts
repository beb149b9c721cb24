/**
 * The release's tests that fail today on purpose. Only a corrected result, or a new default with an option that
 * restores the old one, belongs here. Any other failure breaks a user's program: mend the code.
 */
import type { Outdated } from './verdict.js';

export const outdated: Outdated[] = [
  {
    reason:
      "The default of strictMbit is 'known', which accepts a known AVP where the grammar has an AVP rule.",
    restore: { strictMbit: true },
    tests: {
      'codec/decode-errors.test.ts': [
        'the M bit > a known AVP with it gives 5001 where only the AVP rule has room for it',
      ],
      'codec/limits.test.ts': ['groups > of code 279 nested 20,000 deep get a short, well-formed answer'],
    },
  },
  {
    reason: 'An AVP that is refused with 5001 no longer stays in msg.AVP.',
    restore: { compareWithRelease: false },
    tests: {
      'codec/decode-errors.test.ts': [
        'the M bit > an unknown AVP with it gives 5001',
        'the M bit > a known AVP with it gives 5001 where only the AVP rule has room for it',
        'the M bit > binds inside a group only if every group around has it too',
        'errors come in wire order with the missing AVPs last, and quote no value',
      ],
      'codec/limits.test.ts': ['many AVPs > give no more than maxErrors errors'],
      'codec/options.test.ts': [
        'avpDictionaries > give names and values to the AVPs under AVP, and make their M bit understood',
      ],
    },
  },
  {
    reason: 'An AVP that is refused with 5001 no longer stays in msg.AVP, and these tests look for it there.',
    tests: {
      'codec/limits.test.ts': [
        'groups of code 284 nested under AVP can be logged',
        'groups of code 279 nested under AVP can be logged',
      ],
    },
  },
  {
    reason:
      'An answer with the E bit and a 1xxx or 2xxx Result-Code is error 5004. These tests make one with 1001.',
    tests: {
      'bundled/bundled.test.ts': [
        'base-rfc3588 > encodes and decodes every message, from the barest to the fullest',
        'base > encodes and decodes every message, from the barest to the fullest',
      ],
    },
  },
];
