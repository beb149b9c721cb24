import { symlinkSync } from 'node:fs';
import { format, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';
import { avp, failure, faults } from './support.js';

const typed = (name, code, type, more = '', inside = '') =>
  `<avp name="${name}" code="${code}" ${more}><type type-name="${type}"/>${inside}</avp>`;

const main = (file, body = '&extra;') => `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE dictionary SYSTEM "dictionary.dtd" [ <!-- <!ENTITY extra SYSTEM "old.xml"> -->
<!ENTITY extra SYSTEM "${file}"> ]>
<dictionary>${body}</dictionary>`;

const FILES = {
  'main.xml': main(
    'acme.xml',
    `<base><command name="Ignored" code="1"/><typedefn type-name="Count" type-parent="Unsigned64"/>
    ${typed('Framed-IP-Address', 8, 'IPAddress', 'mandatory="must"')}${typed('Host-IP-Address', 257, 'IPAddress')}
    ${typed('Result-Code', 268, 'Unsigned32', '', '<enum name="SUCCESS" code="2001"/>')}</base> &extra;`,
  ),
  'acme.xml': `<?xml version="1.0"?><vendor vendor-id="Acme" code="99">
    ${typed('Uses', 1, 'Count', 'vendor-id="Acme"')}
    ${typed('Mood ', 2, 'Enumerated', 'vendor-id="Acme"', `<enum name="Don't &amp; won't" code="-1"/><enum name="Spare" code="1"/><enum name="Spare" code="2"/>`)}
    <avp name="Box" code="3" vendor-id="Acme" mandatory="must"><grouped><gavp name="Mood"/></grouped></avp></vendor>`,
};

describe("Wireshark's XML", () => {
  it('gives the AVPs of the main file and of its entities, and no messages', () => {
    const { avps, messages, id } = loadDictionary(folder(FILES)('main.xml'));
    const any = { kind: 'optional', min: 0 };
    expect([messages, id]).toEqual([[], undefined]);
    expect(avps).toEqual([
      { name: 'Framed-IP-Address', code: 8, type: 'OctetString', flags: 0x40 },
      { name: 'Host-IP-Address', code: 257, type: 'Address', flags: 0 },
      { name: 'Result-Code', code: 268, type: 'Unsigned32', flags: 0 },
      { name: 'Uses', code: 1, vendorId: 99, type: 'Unsigned64', flags: 0x80 },
      {
        name: 'Mood',
        code: 2,
        vendorId: 99,
        type: 'Enumerated',
        flags: 0x80,
        values: [
          ['Dont & wont', -1],
          ['Spare_1', 1],
          ['Spare', 2],
        ],
      },
      {
        name: 'Box',
        code: 3,
        vendorId: 99,
        type: 'Grouped',
        flags: 0xc0,
        rules: [
          { name: 'Mood', ...any },
          { name: 'AVP', ...any },
        ],
      },
    ]);
  });

  it('converts to a .dia file whose heirs keep the vendors', () => {
    const parsed = parse(folder(FILES)('main.xml'));
    expect(parse(format(parsed))).toStrictEqual(parsed);
    const include = [folder({ 'main.dia': format(parsed) })()];
    expect(avp(loadDictionary('@inherits main Uses', { include }), 'Uses').vendorId).toBe(99);
  });

  it('has its clashes mended, each with a warning', () => {
    const warnings: string[] = [];
    const xml = [
      typed('Old', 1, 'Time'),
      typed('New', 1, 'Time'),
      typed('New', 2, 'Time', 'vendor-id="TGPP"'),
      '<avp name="Box" code="3"><grouped><gavp name="Lost"/></grouped></avp>',
    ].join('\n');
    const { avps } = loadDictionary(xml, { onWarning: (warning) => warnings.push(warning) });
    expect(avps.map(({ name }) => name)).toEqual(['New', 'New-10415-2', 'Box']);
    expect(warnings).toEqual([
      '<text>:1: Old is left out: New has the same code',
      '<text>:3: a second New is named New-10415-2',
      '<text>:4: Lost is left out of Box: it is not defined',
    ]);
  });

  it('has its faults located', () => {
    const xml = [
      typed('A', 'x', 'Time'),
      typed('B', 2, 'UTF8string'),
      typed('C', 3, 'Time', 'vendor-id="Acme"'),
      '<avp name="D" code="4"/>',
    ];
    expect(faults(() => parse(xml.join('\n')))).toEqual([
      '1:1 the code of <avp> must be a number from 0 to 4294967295, not "x"',
      '2:25 unknown type "UTF8string"; did you mean "UTF8String"?',
      '3:1 no <vendor> declares "Acme"',
      '4:1 D has neither <type> nor <grouped>',
    ]);
    const at = folder({ ...FILES, 'acme.xml': '<vendor>\n</avp>' });
    expect(failure(() => parse(at('main.xml'))).problems).toMatchObject([
      { file: at('acme.xml'), line: 2, message: expect.stringContaining('not well-formed XML') },
    ]);
    expect(() => parse('<html></html>')).toThrow('not a Wireshark Diameter dictionary');
  });

  it('includes only files beside the main one', () => {
    const outside = folder({ 'outside.xml': typed('Secret', 1, 'Time') })('outside.xml');
    for (const file of [outside, `file://${outside}`, '../inner.xml', 'sub/inner.xml', 'link.xml']) {
      const at = folder({ 'xml/main.xml': main(file), 'inner.xml': '', 'xml/sub/inner.xml': '' });
      symlinkSync(outside, at('xml/link.xml'));
      expect(faults(() => parse(at('xml/main.xml')))).toEqual([
        `4:13 the entity extra cannot include "${file}": only files beside the main one are read`,
      ]);
    }
  });

  it('lets an included file declare entities, but not loop or multiply them', () => {
    const custom = (body) =>
      folder({ 'main.xml': main('custom.xml'), 'custom.xml': body, 'my.xml': typed('Mine', 1, 'Time') })(
        'main.xml',
      );
    expect(parse(custom('<!ENTITY my SYSTEM "my.xml"> &my;')).avps).toMatchObject([{ name: 'Mine' }]);
    expect(() => parse(custom('&extra;'))).toThrow('it is already included');
    expect(() => parse(custom('<!ENTITY a "aa"><!ENTITY b "&a;&a;"> &b;'))).toThrow('undefined entity');
  });
});
