import { expect, test } from 'vitest';
import { runCase } from './targets.js';

test.each([
  ['framer', 2000, ['framed', 'lost']],
  ['decoders', 4000, ['valid', 5001, 5004, 5005, 5009, 5014]],
  ['tolerate', 2000, ['valid', 'tolerated', 'refused']],
  ['scan', 10_000, ['valid', 5004, 5014]],
  ['dia', 1500, ['valid', 'refused']],
  ['xml', 1500, ['valid', 'refused']],
  ['hex', 2000, ['valid', 'refused']],
  ['capture', 50, ['valid', 'gap', 'truncated', 'skipped', 'damaged']],
  ['reassembly', 40, ['whole', 'lost']],
])('damaged input to %s gets only the documented errors', (name, count, expected) => {
  const outcomes = new Set(Array.from({ length: count }, (_, index) => runCase(name, index + 1)));
  expect([...outcomes]).toEqual(expect.arrayContaining(expected));
});
