import { DictionaryError, flatten, format, generate, loadDictionary, parse } from 'diameter-actors/compiler';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

const settings = {
  seed: Number(process.env.FUZZ_SEED ?? 6733),
  numRuns: Number(process.env.FUZZ_RUNS ?? 1500),
};

const DIA = `@id 1 @name n @prefix p @vendor 1 V @avp_vendor_id 2 X
@avp_types G 1 Grouped VM
 X 2 Enumerated V
 'y y' 3 Time -
@grouped G ::= < AVP Header: 1 1 > 1*2 { X } * [ G ]
@messages R ::= < Diameter Header: 1, REQ 1 > < G > [ 'y y' ]
 A ::= < Diameter Header: 1 > * [ AVP ]
@enum X ONE 1 @define D TWO 0x2 @codecs m X ; note`;

const XML = `<?xml version="1.0"?> <!DOCTYPE d [ <!ENTITY e SYSTEM "e.xml"> ]> <d> <!-- note -->
<typedefn type-name="T" type-parent="Enumerated" /> <vendor vendor-id="V" code="1" />
<avp name="X" code="2" vendor-id="V" > <type type-name="T" /> <enum name="a" code="1" /> </avp>
<avp name="G" code="1" > <grouped> <gavp name="X" /> <gavp name="G" /> </grouped> </avp> </d>`;

const ODD_WORDS = [
  "''",
  "'",
  '-0',
  '4294967296',
  '1e9',
  '__proto__',
  '\n',
  '\0',
  '\u2013',
  '\ud800',
  '\uffff',
  '&e;',
  '&#0;',
  '@end',
  'name=""',
  'name="AVP"',
  'name="&#10;\'"',
  'type-parent="T"',
];

/** The text with a few of its words replaced, dropped or added. */
function mutations(text: string) {
  const words = text.split(' ');
  const word = fc.oneof(fc.constantFrom(...words, ...ODD_WORDS), fc.string({ unit: 'binary', maxLength: 3 }));
  const edit = fc.tuple(fc.nat(words.length), fc.nat(2), fc.array(word, { maxLength: 2 }));
  return fc
    .array(edit, { maxLength: 3 })
    .map((edits) =>
      edits
        .reduce((edited, [at, dropped, added]) => edited.toSpliced(at, dropped, ...added), words)
        .join(' '),
    );
}

/** Gives whether it compiled. Whatever compiles must survive formatting and flattening. */
function compilesOrIsRefused(content: string | Uint8Array): boolean {
  const bytes = Buffer.from(content);
  try {
    generate(bytes);
  } catch (thrown) {
    if (thrown instanceof DictionaryError && thrown.problems.length > 0) return false;
    throw thrown;
  }
  expect(parse(format(parse(bytes)))).toStrictEqual(parse(bytes));
  expect(loadDictionary(format(flatten(bytes)))).toMatchObject(
    JSON.parse(JSON.stringify(loadDictionary(bytes))),
  );
  return true;
}

describe('any input compiles or gets a DictionaryError', () => {
  it.each([
    ['a damaged .dia file', DIA],
    ['damaged XML', XML],
  ])('%s', (_, text) => {
    const outcomes = new Set<boolean>();
    fc.assert(
      fc.property(mutations(text), (mutated) => void outcomes.add(compilesOrIsRefused(mutated))),
      settings,
    );
    expect(outcomes.size).toBe(2);
  });

  it('random bytes', () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => void compilesOrIsRefused(bytes)),
      settings,
    );
  });

  const many = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');
  it.each([
    [
      'groups nested 5,000 deep',
      true,
      () =>
        many(
          5000,
          (n) =>
            `@avp_types G${n} ${n} Grouped - @grouped G${n} ::= <AVP Header: ${n}> [G${(n + 1) % 5000}]\n`,
        ),
    ],
    ['a name of a megabyte', true, () => `@name ${'a'.repeat(2 ** 20)}`],
    ['a megabyte of brackets', false, () => `@messages ${'<'.repeat(2 ** 20)}`],
    ['a megabyte of quotes', false, () => `@name ${'"'.repeat(2 ** 20)}`],
    ['elements nested 100,000 deep', false, () => '<a>'.repeat(100_000)],
    ['comments that never close', false, () => '<!--'.repeat(200_000)],
    ['entities that never close', false, () => '<!ENTITY a '.repeat(100_000)],
  ])('%s', (_, compiles, make) => {
    expect(compilesOrIsRefused(make())).toBe(compiles);
  });
});
