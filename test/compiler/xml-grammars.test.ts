import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, encode } from 'diameter-actors';
import { format, generate, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder, root } from '../support/files.js';
import { avp, faults, node, typeCheck } from './support.js';

const go = (...lines) => `<diameter><application id="77">\n${lines.join('\n')}\n</application></diameter>`;
const goAvp = (name, code, type, more = '', inside = '') =>
  `<avp name="${name}" code="${code}" ${more}><data type="${type}">${inside}</data></avp>`;
const goCommand = (rules) =>
  `<command code="900" short="PA" name="Parcel"><request>${rules}</request></command>`;
const jAvp = (name, code, more = '', inside = '<type type-name="Unsigned32"/>') =>
  `<avpdefn name="${name}" code="${code}" ${more}>${inside}</avpdefn>`;
const jApplication = (id, name, members = '') =>
  `<application id="${id}" name="${name}"><command name="PAR" code="900" request="true">${members}</command><command name="PAA" code="900" request="false"/></application>`;
const j = (...lines) =>
  `<dictionary><vendor vendor-id="Acme" code="99"/>\n${lines.join('\n')}\n</dictionary>`;

const GO = go(
  goCommand('<rule avp="Box" required="true" max="2"/><rule avp="Session-Id" required="true" max="1"/>'),
  goAvp(
    'Box',
    1,
    'Grouped',
    'must="V,M" vendor-id="99"',
    '<rule avp="Size" min="2"/><rule avp="Mood" required="False" max="1"/>',
  ),
  goAvp('Size', 2, 'Unsigned32', 'must="-" may="M" vendor-id="99"'),
  goAvp('Mood', 3, 'Enumerated', 'vendor-id="99"', '<item code="1" name="GLAD"/>'),
);
const J = j(
  jAvp(
    'Box',
    1,
    'mandatory="must" vendor-id="Acme"',
    '<grouped><avp name="Size" multiplicity="2+"/><avp name="Mood" multiplicity="0-1"/></grouped>',
  ),
  jAvp('Size', 2, 'mandatory="may" vendor-id="Acme"'),
  jAvp('Mood', 3, 'vendor-id="Acme"', '<type type-name="Enumerated"><enum code="1" name="GLAD"/></type>'),
  jApplication(
    77,
    'Parcels',
    '<avp name="Box" code="1" vendor="99" multiplicity="1-2" index="-1"/><avp name="Session-Id" code="263" vendor="0" multiplicity="1" index="0"/>',
  ),
);

function load(xml, options = {}) {
  const warnings: string[] = [];
  const dictionary = loadDictionary(xml, { ...options, onWarning: (warning) => warnings.push(warning) });
  return { dictionary, warnings, members: dictionary.messages[0]?.rules.map(({ name }) => name) };
}

describe.each([
  ['go-diameter', GO],
  ['jdiameter', J],
])("%s's XML", (_, xml) => {
  const msg = { 'Session-Id': 's', Box: [{ Size: [4, 5], Mood: 1 }] };

  it('means what the same .dia file does', () => {
    const dia = `@id 77 @inherits diameter_gen_base_rfc6733 Session-Id @avp_vendor_id 99 Box Size Mood
      @avp_types Box 1 Grouped VM  Size 2 Unsigned32 V  Mood 3 Enumerated V
      @messages PAR ::= <Diameter Header: 900, REQ, PXY> <Session-Id> 1*2{Box} *[AVP]
      PAA ::= <Diameter Header: 900, PXY> *[AVP]
      @grouped Box ::= <AVP Header: 1> 2*{Size} [Mood] *[AVP] @enum Mood GLAD 1`;
    expect(parse(xml)).toStrictEqual(parse(dia));
    expect(parse(format(parse(xml)))).toStrictEqual(parse(dia));
    expect(load(xml).warnings).toEqual([]);
  });

  it('encodes and decodes a message, and holds it to the counts', () => {
    const { dictionary } = load(xml);
    const { bin } = encode(dictionary, 'PAR', msg);
    expect(bin.subarray(4, 12).toString('hex')).toBe('c00003840000004d');
    expect(bin.subarray(20, 44).toString('hex')).toBe('00000107400000097300000000000001c000003c00000063');
    expect(decode(dictionary, bin)).toMatchObject({ msg, errors: [] });
    expect(() => encode(dictionary, 'PAR', { ...msg, Box: [{ Size: [4] }] })).toThrow('Size');
  });

  it('keeps names as text in generated code', () => {
    const name = '*/ "`\\ throw 1; //';
    const written = name.replace('"', '&quot;');
    const { javascript, declarations } = generate(
      xml.replace(/Mood|GLAD/g, written).replace(/"PA(?=R?")/, `"${written}`),
    );
    const at = folder({
      'd.mjs': javascript,
      'run.mjs': "import d from './d.mjs'; console.log(d.avps[2].name)",
    });
    expect(node(at(), 'run.mjs').stdout).toBe(`${name}\n`);
    expect(typeCheck({ 'd.d.ts': declarations })).toBe('');
  }, 30_000);
});

describe("go-diameter's XML", () => {
  it('inherits only the AVPs that it lacks', () => {
    const xml = go(
      goCommand('<rule avp="Subscription-Id"/><rule avp="Rating-Group"/>'),
      goAvp('Rating-Group', 432, 'IPv4'),
    );
    expect(load(xml).warnings).toEqual([
      '<text>:2: Subscription-Id is left out of PAR: it is neither defined nor inherited',
    ]);
    const { dictionary, warnings, members } = load(xml, { inherits: ['credit-control'] });
    expect([members, warnings]).toEqual([['Subscription-Id', 'Rating-Group', 'AVP'], []]);
    expect(avp(dictionary, 'Rating-Group').type).toBe('OctetString');
    expect(() => load(xml, { inherits: ['nowhere'] })).toThrow('no dictionary named "nowhere"');
  });

  it("prefers the chosen application's AVPs", () => {
    const other = `</application><application id="5">${goAvp('Size', 2, 'Time')}`;
    const { dictionary, warnings } = load(
      go(goCommand('<rule avp="Size"/>'), goAvp('Size', 1, 'Unsigned32'), other),
    );
    expect(avp(dictionary, 'Size').code).toBe(1);
    expect(warnings).toEqual(['<text>:4: a second Size is named Size-0-2']);
  });

  it('warns of what it leaves out', () => {
    const xml = go(
      goCommand('<rule avp="Old" mmax="1"/><rule avp="New"/>'),
      goAvp('Old', 1, 'Time'),
      goAvp('New', 1, 'Time', 'must="V"', '<rule avp="Old"/>'),
      '<comand/>',
    );
    expect(load(xml).warnings).toEqual([
      '<text>:2: the unknown attribute mmax of <rule> is left out',
      '<text>:5: <comand> is left out: it does not belong in <application>',
      '<text>:4: the V flag of New is left out: it has no vendor-id',
      '<text>:4: the rules of New are left out: it is not Grouped',
      '<text>:3: Old is left out: New has the same code',
      '<text>:2: a second rule for New is left out of PAR',
    ]);
  });

  it('has its faults located', () => {
    const xml = go(
      goCommand('\n<rule avp="A" required="yes"/>\n<rule avp="A" min="3" max="2"/>'),
      goAvp('A', 1, 'UTF8string'),
      '<command code="16777216" short="X"/>',
    );
    expect(faults(() => parse(xml))).toEqual([
      '3:1 the required of <rule> must be true or false, not "yes"',
      '4:1 A is to occur at least 3 and at most 2 times',
      '5:25 unknown type "UTF8string"; did you mean "UTF8String"?',
      '6:1 the code of <command> must be a number from 0 to 16777215, not "16777216"',
    ]);
  });
});

describe("jdiameter's XML", () => {
  const several = j(
    jAvp('Size', 1),
    jApplication(4, 'Old'),
    jApplication(4, 'New', '<avp name="Size"/>'),
    jApplication(5, 'Other'),
  );

  it('gives the application that is asked for, or else only AVPs', () => {
    expect(load(several)).toMatchObject({
      dictionary: { messages: [], avps: [{ name: 'Size' }] },
      warnings: [expect.stringContaining('--application: 4 "Old", 4 "New", 5 "Other"')],
    });
    expect(load(several, { application: 5 }).dictionary.id).toBe(5);
    expect(load(several, { application: 'New' }).members).toEqual(['Size', 'AVP']);
    expect(() => load(several, { application: 4 })).toThrow('choose by name: 4 "Old", 4 "New"');
    expect(() => load(several, { application: 6 })).toThrow('there is no application "6"');
    expect(() => load('@id 4\n', { application: 4 })).toThrow('application is only for');
  });

  it("puts the application's vendor first, which is the one that is advertised", () => {
    const application = jApplication(16777999, 'A').replace('name="A"', 'vendor-id="Acme"');
    const { dictionary } = load(
      j(jAvp('Theirs', 1, 'vendor-id="ETSI"'), jAvp('Ours', 1, 'vendor-id="Acme"'), application),
    );
    expect(dictionary.avps.map(({ vendorId }) => vendorId)).toEqual([99, 13019]);
  });

  it('is converted by diameterc', () => {
    const at = folder({ 'all.xml': several });
    const { status, stderr } = node(
      at(),
      join(root, 'dist/src/cli/diameterc.js'),
      '--dia',
      '--application',
      '5',
      'all.xml',
    );
    expect([status, stderr]).toEqual([0, expect.stringContaining('other applications are left out')]);
    expect(readFileSync(at('all.dia'), 'utf8')).toContain('@id 5');
  });

  it('forbids an AVP of multiplicity 0', () => {
    const withSize = (count) =>
      load(j(jAvp('Size', 1), jApplication(4, 'A', `<avp name="Size" multiplicity="${count}"/>`))).dictionary;
    const { bin } = encode(withSize('1'), 'PAR', { Size: 1 });
    expect(decode(withSize('0'), bin).errors).toHaveLength(1);
    expect(decode(withSize('0'), encode(withSize('0'), 'PAR', {}).bin).errors).toEqual([]);
  });

  it('warns of what it mends', () => {
    const { members, warnings } = load(
      j(
        jAvp(
          'Size',
          1,
          'vendor-bit="must"',
          '<type type-name="Enumerated"><enum name="BIG" code=""/></type>',
        ),
        jAvp('Twin', 1),
        jAvp('Mass', 2),
        jApplication(4, 'A', '<avp name="SIZE" code="1"/><avp name="Mass" code="1" index="3"/>'),
      ),
    );
    expect(members).toEqual(['Mass', 'Size', 'AVP']);
    expect(warnings).toEqual([
      '<text>:2: the label BIG is left out of Size: it has no code',
      '<text>:2: the vendor-bit of Size is left out: it has no vendor',
      '<text>:3: Twin is left out: Size has the same code',
      '<text>:5: the name and the code of Mass disagree; it is taken as Mass, code 2',
      '<text>:5: the index 3 of Mass in PAR is left out: it is taken, or follows a gap',
      '<text>:5: the name and the code of SIZE disagree; it is taken as Size, code 1',
    ]);
  });

  it('has its faults located', () => {
    expect(faults(() => parse(j(jApplication(4, 'A', '\n<avp name="Class" multiplicity="2-1"/>'))))).toEqual([
      '3:1 the multiplicity of <avp> must be like 0, 1, 0-1, 0+ or 1+, not "2-1"',
    ]);
    expect(
      faults(() =>
        parse(j('<application id="4">', '<command name="R" code="1" request="true"/></application>')),
      ),
    ).toEqual(['3:1 the request R has no answer with code 1']);
  });
});
