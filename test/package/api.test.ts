import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { apiReport, entryPoints, reportFile } from './api-surface.js';

test('the public surface is the one in the API report', () => {
  expect(apiReport(), 'If the change is meant, run "npm run api-report"').toBe(
    readFileSync(reportFile, 'utf8'),
  );
});

test.each(entryPoints())('every export of $specifier has a doc comment', ({ exports }) => {
  expect(exports).not.toEqual([]);
  expect(exports.filter(({ statements }) => !statements[0].documented).map(({ name }) => name)).toEqual([]);
});
