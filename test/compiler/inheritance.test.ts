import { flatten, format, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';
import { avp, failure, faults } from './support.js';

const names = (dictionary) => dictionary.avps.map(({ name }) => name);

const CHAIN = {
  'root.dia': '@vendor 7 Seven @avp_types Size 1 Enumerated V Spare 2 Time - @enum Size SMALL 1',
  'branch.dia':
    '@inherits root @avp_types Box 3 Grouped M @grouped Box ::= <AVP Header: 3> {Size} @enum Size BIG 2',
  'leaf.dia': '@inherits branch',
};

describe('finding an inherited dictionary', () => {
  it('goes by @name: beside the file first, then on the include path in order', () => {
    const defining = (name, avp) => `; @name decoy\n@name ${name} @avp_types ${avp} Time -`;
    const at = folder({
      'app.dia': '@inherits one @inherits two',
      'x.dia': defining('one', 'Beside 1'),
      'a/x.dia': defining('one', 'Hidden 1'),
      'a/y.dia': defining('two', 'First 2'),
      'b/y.dia': defining('two', 'Second 2'),
    });
    expect(names(loadDictionary(at('app.dia'), { include: [at('a'), at('b')] }))).toEqual([
      'Beside',
      'First',
    ]);
  });

  it.each([
    ['diameter_gen_base_rfc6733', 'Origin-Host'],
    ['diameter_gen_base_rfc3588', 'E2E-Sequence'],
    ['diameter_gen_doic_rfc7683', 'OC-OLR'],
    ['diameter_gen_acct_rfc6733', undefined],
    ['diameter_gen_base_accounting', undefined],
    ['diameter_gen_accounting', undefined],
    ['diameter_gen_relay', undefined],
    ['base', 'Origin-Host'],
    ['ts29212', 'Charging-Rule-Install'],
  ])('knows the bundled %s', (name, defined) => {
    const inherited = names(loadDictionary(`@inherits ${name}`));
    expect(inherited).toEqual(defined ? expect.arrayContaining([defined]) : []);
  });

  it("does not let a user's file stand in for what a bundled dictionary inherits", () => {
    const at = folder({ 'app.dia': '@inherits rfc8583', 'rfc8581.dia': 'faulty' });
    expect(names(loadDictionary(at('app.dia'), { include: [at()] }))).toContain('SourceID');
  });

  it('says why a name was not found, and blames no AVP for it', () => {
    const at = folder({ 'app.dia': '@inherits zones\n@enum Zone A 1', 'zones.dia': '@name my_zones' });
    expect(faults(() => loadDictionary(at('app.dia')))).toEqual([
      `1:11 no dictionary named "zones" is beside this file, on the include path or bundled; ${at('zones.dia')} is named "my_zones"`,
    ]);
    expect(() => loadDictionary('@inherits diameter_gen_base_6733')).toThrow(
      'did you mean "diameter_gen_base_rfc6733"?',
    );
    expect(() => loadDictionary('@inherits zones', { include: [at('none')] })).toThrow(
      `${at('none')} cannot be read`,
    );
  });

  it('refuses to choose between two files of one name', () => {
    const at = folder({ 'app.dia': '@inherits z', 'old.dia': '@name z', 'new.dia': '@name z' });
    expect(faults(() => loadDictionary(at('app.dia')))).toEqual([
      `1:11 both ${at('new.dia')} and ${at('old.dia')} are named "z"`,
    ]);
  });

  it('reports a fault of an inherited file in that file', () => {
    const at = folder({ 'app.dia': '@inherits z', 'z.dia': '\n@id x' });
    expect(failure(() => loadDictionary(at('app.dia'))).problems).toMatchObject([
      { file: at('z.dia'), line: 2 },
    ]);
  });

  it('locates a cycle', () => {
    const at = folder({ 'a.dia': '@inherits b', 'b.dia': '\n@inherits a' });
    expect(failure(() => loadDictionary(at('a.dia'))).problems).toMatchObject([
      { file: at('b.dia'), line: 2, column: 11, message: 'inheritance goes in a cycle: a -> b -> a' },
    ]);
  });

  it('follows a chain of 32 and refuses a longer one, however many ways lead down it', () => {
    const link = (index) =>
      index === 33 ? '' : `@inherits d${index + 1} @inherits d${Math.min(33, index + 2)}`;
    const at = folder(
      Object.fromEntries(Array.from({ length: 34 }, (_, index) => [`d${index}.dia`, link(index)])),
    );
    expect(loadDictionary(at('d1.dia')).name).toBe('d1');
    expect(() => loadDictionary(at('d0.dia'))).toThrow('inheritance is more than 32 dictionaries deep');
  });
});

describe('what is inherited', () => {
  it('is only the listed AVPs, when some are listed', () => {
    const include = [folder(CHAIN)()];
    expect(names(loadDictionary('@inherits root Spare', { include }))).toEqual(['Spare']);
    expect(faults(() => loadDictionary('@inherits root Spar', { include }))).toEqual([
      '1:16 root does not define Spar; did you mean "Spare"?',
    ]);
  });

  it('includes the members of a group, wherever they are defined', () => {
    const leaf = loadDictionary(folder(CHAIN)('leaf.dia'));
    expect(names(leaf)).toEqual(['Box', 'Size']);
    expect(avp(leaf, 'Size')).toMatchObject({
      vendorId: 7,
      values: [
        ['SMALL', 1],
        ['BIG', 2],
      ],
    });
  });

  it('can be named from further up the chain only with indirectInherits', () => {
    const include = [folder(CHAIN)()];
    const text = '@inherits branch @enum Size HUGE 3';
    expect(faults(() => loadDictionary(text, { include }))).toEqual([
      '1:24 the AVP Size is neither defined nor inherited; inherit it from root',
    ]);
    const indirect = loadDictionary(`${text} @inherits root`, { include, indirectInherits: true });
    expect(names(indirect)).toEqual(['Box', 'Size', 'Spare']);
    expect(avp(indirect, 'Size').values.flat()).toEqual(['SMALL', 1, 'BIG', 2, 'HUGE', 3]);
  });

  it('must not come from two files, and the error names both', () => {
    const at = folder({
      'east.dia': '@avp_types Zone-Label 1 UTF8String -',
      'west.dia': '\n@avp_types Zone-Label 2 OctetString -',
      'app.dia': '@inherits east\n@inherits west',
      'own.dia': '@inherits east\n@avp_types Zone-Label 1 UTF8String -',
    });
    const east = `east (${at('east.dia')}:1)`;
    expect(faults(() => loadDictionary(at('app.dia')))).toEqual([
      `2:11 Zone-Label is inherited from both ${east} and west (${at('west.dia')}:2)`,
    ]);
    expect(faults(() => loadDictionary(at('own.dia')))).toEqual([
      `2:12 Zone-Label is defined here, and also inherited from ${east}`,
    ]);
  });

  it('must not hold groups that mean different AVPs by one name', () => {
    const at = folder({
      ...CHAIN,
      'other.dia': '@avp_types Bag 4 Grouped - Size 5 Time - @grouped Bag ::= <AVP Header: 4> {Size}',
      'app.dia': '@inherits branch @inherits other Bag',
    });
    expect(() => loadDictionary(at('app.dia'))).toThrow(
      /inherited groups need Size from both root .* and other /,
    );
  });

  it("keeps no vendor on an IETF AVP in a vendor's dictionary", () => {
    const dictionary = loadDictionary('@vendor 10415 3GPP @inherits diameter_gen_base_rfc6733');
    expect(avp(dictionary, 'Origin-Host')).toStrictEqual({
      name: 'Origin-Host',
      code: 264,
      type: 'DiameterIdentity',
      flags: 0x40,
    });
  });

  it.each(['base', 'base-rfc3588'])('has the M flag clear on the informational AVPs of %s', (name) => {
    const dictionary = loadDictionary(`@inherits ${name} Firmware-Revision Product-Name Error-Message`);
    expect(dictionary.avps.map(({ flags }) => flags)).toEqual([0, 0, 0]);
  });

  it("takes its vendor from the heir's @avp_vendor_id, else from its own file's @vendor", () => {
    const at = folder({
      'both.dia': '@vendor 1 One @avp_vendor_id 2 X @avp_types X 1 Time V',
      'listed.dia': '@avp_vendor_id 2 X @avp_types X 1 Time V',
    });
    const vendor = (text) => avp(loadDictionary(text, { include: [at()] }), 'X').vendorId;
    expect(vendor('@inherits both @vendor 9 Nine')).toBe(1);
    expect(vendor('@inherits both @avp_vendor_id 3 X')).toBe(3);
    expect(vendor('@inherits listed')).toBe(2);
  });
});

describe('the inherits option', () => {
  it('adds, clears and replaces, in order', () => {
    const after = (...inherits) =>
      parse('@inherits a X @inherits b', { inherits }).inherits.map(({ name, avps }) => name + avps);
    expect(after('c')).toEqual(['aX', 'b', 'c']);
    expect(after('c', '-', 'd')).toEqual(['d']);
    expect(after('a/z', 'q/r')).toEqual(['zX', 'b']);
  });

  it('replaces a name in inherited files too', () => {
    const at = folder({
      'app.dia': '@inherits nas',
      'nas.dia': '@inherits common @enum Termination-Cause X 99',
    });
    expect(loadDictionary(at('app.dia'), { inherits: ['common/base'] }).name).toBe('app');
  });
});

describe('flatten', () => {
  it('gives the same dictionary from a file that needs no other', () => {
    const path = folder(CHAIN)('leaf.dia');
    const flat = flatten(parse(path));
    expect(flat.inherits).toEqual([]);
    expect(loadDictionary(format(flat))).toStrictEqual(loadDictionary(path));
  });

  it('keeps both names of a code, and both values of a label', () => {
    const include = [folder(CHAIN)()];
    const text = '@inherits root @avp_types Twin 2 Time - @enum Size SMALL 5';
    const flat = loadDictionary(format(flatten(text, { include })));
    expect(names(flat)).toEqual(['Twin', 'Size', 'Spare']);
    expect(avp(flat, 'Size').values.flat()).toEqual(['SMALL_1', 1, 'SMALL', 5]);
  });
});
