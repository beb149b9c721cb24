import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toleranceFor } from 'diameter-actors';
import { expect, test } from 'vitest';
import { codecFor, compileTolerance } from '../../dictionaries/codec/index.js';
import { bundled } from '../bundled/dictionaries.js';
import { decoded } from '../codec/checks.js';
import { misshapen } from '../codec/shape.js';
import { root } from '../support/files.js';
import { CAPTURES, PEERS } from './sources.js';

const dictionaries = ['base', 'accounting', 'ro', 'gx', 'rx', 's6a', 'cx', 'sh'].map((name) => bundled[name]);

const messagesIn = (folder: string) =>
  readdirSync(folder)
    .flatMap((file) => readFileSync(join(folder, file), 'utf8').trim().split('\n'))
    .map((line) => {
      const bin = Buffer.from(JSON.parse(line).hex, 'hex');
      const dictionary = dictionaries.find(({ id }) => id === bin.readUInt32BE(8));
      return { dictionary, packet: decoded(dictionary, bin) };
    });

const [captures, peers] = [messagesIn(CAPTURES), messagesIn(PEERS)];

test('at most 20 of the captured messages are refused by default', () => {
  expect(captures).toHaveLength(754);
  expect(captures.filter(({ packet }) => packet.errors.length > 0).length).toBeLessThanOrEqual(20);
});

test('every message decodes cleanly with the rules for it, to the shape of its type', () => {
  expect(peers).toHaveLength(84);
  for (const { dictionary, packet } of [...captures, ...peers]) {
    const { name, msg, errors } = decoded(dictionary, packet.bin, { tolerate: toleranceFor(packet) });
    expect(errors).toEqual([]);
    const definer = name === 'answer-message' ? bundled.base : dictionary;
    const { rules } = definer.messages.find((each: any) => each.name === name);
    expect(misshapen(definer, rules, msg)).toEqual([]);
  }
});

test('the rules in the manual accept every message, and none of them is idle', () => {
  const page = readFileSync(join(root, 'docs/guides/real-peers.md'), 'utf8');
  const sets = [...page.matchAll(/^export const \w+: ToleranceRules = (\{.*?^\});/gms)];
  const rules = sets.flatMap(([, text]) => Object.entries<any>(new Function(`return ${text}`)()));
  const refused = [...captures, ...peers].filter(({ packet }) => packet.errors.length > 0);
  const acceptsAll = (chosen: typeof rules) => {
    const tolerance = compileTolerance(Object.fromEntries(chosen), dictionaries, 'tolerate');
    return refused.every(
      ({ dictionary, packet }) =>
        codecFor(dictionary).decode(packet.bin, undefined, tolerance).errors.length === 0,
    );
  };
  expect(acceptsAll(rules)).toBe(true);
  expect(rules.filter((rule) => acceptsAll(rules.filter((other) => other !== rule)))).toEqual([]);
});
