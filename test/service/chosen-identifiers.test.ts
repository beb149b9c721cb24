import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { ccr } from '../support/network.js';

test("a Hop-by-Hop Identifier that a caller once chose is free for the stack's own use afterwards", async () => {
  const prepareRequest = ({ header }, { extra }) =>
    extra === 'choose' ? { header: { hopByHopId: header.hopByHopId + 1 } } : undefined;
  const { local, raw } = await dialling({ application: { prepareRequest } });
  const calls = [];
  const ids = [];
  for (const extra of ['choose', undefined]) {
    calls.push(track(local.call('cc', 'CCR', ccr(), { extra })));
    ids.push((await raw.reply('CCR')).header.hopByHopId);
  }
  expect(ids[1]).toBe(ids[0]);
  expect(calls.map(({ value }) => value?.name)).toEqual(['CCA', 'CCA']);
});
