/** Input for the compiler that damaging a valid file would never give. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkCompiler } from './targets.js';

test('random bytes compile or get a DictionaryError', () => {
  const samples = fc.sample(fc.uint8Array({ maxLength: 200 }), { seed: 6733, numRuns: 1500 });
  expect(new Set(samples.map(checkCompiler))).toEqual(new Set(['valid', 'refused']));
});

const group = (n: number) =>
  `@avp_types G${n} ${n} Grouped - @grouped G${n} ::= <AVP Header: ${n}> [G${(n + 1) % 5000}]`;

test.each([
  ['groups nested 5,000 deep', 'valid', () => Array.from({ length: 5000 }, (_, n) => group(n)).join('\n')],
  ['a name of a megabyte', 'valid', () => `@name ${'a'.repeat(2 ** 20)}`],
  ['a megabyte of brackets', 'refused', () => `@messages ${'<'.repeat(2 ** 20)}`],
  ['a megabyte of quotes', 'refused', () => `@name ${'"'.repeat(2 ** 20)}`],
  ['elements nested 100,000 deep', 'refused', () => '<a>'.repeat(100_000)],
  ['comments that never close', 'refused', () => '<!--'.repeat(200_000)],
  ['entities that never close', 'refused', () => '<!ENTITY a '.repeat(100_000)],
])('a dictionary with %s is %s', (_, outcome, make) => {
  expect(checkCompiler(Buffer.from(make()))).toBe(outcome);
});
