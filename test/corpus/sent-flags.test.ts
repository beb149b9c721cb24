import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, encode } from 'diameter-actors';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bundled } from '../bundled/dictionaries.js';
import { arbitraryMsg } from '../support/arbitrary-message.js';
import { root } from '../support/files.js';
import { tables } from './mbit-tables.js';

test.each(Object.entries(tables))('%s sends the M bits of its table', (name, table) => {
  const dictionary = bundled[name];
  const sent = (avp: string) => {
    const messages = [{ name: 'one', rules: [{ name: avp, kind: 'required', min: 1, max: 1 }] }];
    const arbitrary = arbitraryMsg({ ...dictionary, messages }, 'one', { density: 1 });
    const [msg]: any[] = fc.sample(arbitrary, { seed: 1, numRuns: 1 });
    const { bin } = encode(dictionary, { header: {}, avps: [{ name: avp, value: msg[avp] }] });
    return decode(dictionary, bin).avps[0]!;
  };
  const inside = (avp: any) => (avp.avps ?? []).flatMap((member: any) => [member, ...inside(member)]);
  expect((table.set ?? []).filter((avp) => !sent(avp).isMandatory)).toEqual([]);
  expect((table.clear ?? []).filter((avp) => sent(avp).isMandatory)).toEqual([]);
  for (const group of table.clearWithin ?? []) {
    expect(new Set(inside(sent(group)).map((avp: any) => avp.isMandatory)), group).toEqual(new Set([false]));
  }
});

test('what another release or a vendor range allows is accepted', () => {
  const text = readFileSync(join(root, '../shared/cases/inputs/legal-but-refused.jsonl'), 'utf8');
  for (const { hex, dictionary, why } of text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))) {
    expect(decode(bundled[dictionary], Buffer.from(hex, 'hex')).errors, why).toEqual([]);
  }
});
