// Dictionaries from real Erlang projects, against what Erlang/OTP makes of each.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encode } from 'diameter-actors';
import { flatten, format, generate, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { failure, typeCheck } from '../compiler/support.js';
import { accepted, DIA, diaFiles, options, rejected } from './sources.js';

/** How we word each of OTP's errors. */
const WORDING = {
  already_declared: 'already has the label',
  avp_not_defined: 'is neither defined nor inherited',
  duplicate_import: 'is inherited from both',
  grouped_avp_not_grouped: 'does not give its members',
  imported_avp_already_defined: 'is defined here, and also inherited',
  scan: 'unexpected character',
};

const SAMPLES = {
  Address: '192.0.2.9',
  DiameterURI: 'aaa://host.example',
  OctetString: Buffer.from('text'),
  Time: new Date('2020-02-02'),
};

/** Every member of the rules, down to a depth below which only required ones follow. */
function fill(avps: Map<string, any>, rules, depth: number) {
  const entries = rules
    .filter(({ name, min, max }) => name !== 'AVP' && max !== 0 && (min > 0 || depth > 0))
    .map(({ name, min, max }) => {
      const { type, values, rules: members, custom } = avps.get(name);
      const plain = SAMPLES[type] ?? (/\d\d$|Enumerated/.test(type) ? (values?.at(-1)[1] ?? 7) : 'text');
      const value = members && !custom ? fill(avps, members, depth - 1) : plain;
      return [name, max === 1 ? value : Array(Math.max(min, 1)).fill(value)];
    });
  const others = rules.find(({ name }) => name === 'AVP')?.min ?? 0;
  if (others > 0) entries.push(['AVP', Array(others).fill({ code: 99999, data: Buffer.of(1) })]);
  return Object.fromEntries(entries);
}

it('the corpus has a verdict on each of its files', () => {
  expect(diaFiles.length).toBeGreaterThan(150);
  expect(accepted.length + rejected.length).toBe(diaFiles.length);
});

describe('a file that OTP accepts', () => {
  it.each(accepted)('%s reads as in OTP, and means the same formatted and flattened', (file, expected) => {
    const parsed = parse(join(DIA, file));
    expect(parse(format(parsed))).toStrictEqual(parsed);

    const codec = { encode: (value) => Buffer.from(value), decode: String };
    const modules = Object.fromEntries(
      parsed.customTypes.map(({ name, avps }) => [name, Object.fromEntries(avps.map((avp) => [avp, codec]))]),
    );
    const dictionary = loadDictionary(parsed, { ...options, modules });
    expect({
      name: dictionary.name,
      id: dictionary.id ?? null,
      vendor: dictionary.vendor ?? null,
      messages: dictionary.messages.map(({ name }) => name),
      avps: parsed.avps.length,
      grouped: parsed.groups.length,
      enums: parsed.enums.length,
    }).toEqual(expected);

    const flat = loadDictionary(format(flatten(parsed, options)), { modules });
    // Labels are left out, since flattening renames one that two files give different values.
    const facts = ({ avps }) =>
      JSON.stringify(
        avps.map((avp) => [{ ...avp, values: avp.values?.map(([, value]) => value) }, !avp.custom]),
      );
    expect(facts(flat)).toBe(facts(dictionary));
    const avps = new Map(dictionary.avps.map((avp) => [avp.name, avp]));
    const header = { hopByHopId: 1, endToEndId: 2 };
    for (const { name, code, rules } of dictionary.messages) {
      const message = { name, msg: fill(avps, rules, 3), header: { ...header, commandCode: code ?? 1 } };
      // Every member is filled, so a Vendor-Specific-Application-Id has one id too many.
      const hexOf = (each) => encode(each, message, { strictArities: 'decode' }).bin.toString('hex');
      expect(hexOf(flat), name).toBe(hexOf(dictionary));
    }
  });

  it('has declarations that type-check', () => {
    const declarations = accepted.map(([file]) => [
      `${file}.d.ts`,
      generate(join(DIA, file), options).declarations,
    ]);
    expect(typeCheck(Object.fromEntries(declarations))).toBe('');
  });
});

const sectionAbove = (path: string, line: number) =>
  readFileSync(path, 'utf8')
    .split('\n', line)
    .findLastIndex((text) => text.startsWith('@')) + 1;

describe('a file that OTP rejects', () => {
  it.each(rejected)('%s gets the same error, on a line that OTP names', (file, { error, message }) => {
    const path = join(DIA, file);
    const lines = [...message.matchAll(/line (\d+)/g)].map(([, line]) => Number(line));
    // For a repeated @enum, OTP names the section and we name the repeated label below it.
    const isNamed = (line) => lines.includes(error === 'already_declared' ? sectionAbove(path, line) : line);
    const matching = failure(() => loadDictionary(path)).problems.filter(
      (problem) => problem.file === path && isNamed(problem.line) && problem.message.includes(WORDING[error]),
    );
    expect(matching[0]).toMatchObject({
      column: expect.any(Number),
      sourceLine: expect.stringMatching(/\S/),
    });
  });
});
