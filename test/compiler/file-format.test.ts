import { pathToFileURL } from 'node:url';
import { format, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';
import { avp, faults } from './support.js';

const SAMPLE = `; Zones, for the café
@id 0x10 @name zone-app @prefix zone-x
@vendor 10415 3GPP
@avp_vendor_id 13019 Zone-Size
@avp_types
  Zone 001 Grouped MV
  Zone-Size 2 Unsigned32 V
  3gpp_kind 3 Enumerated PM
@avp_types
  '802.1' 4 DiamIdent -
@messages
  <ZOR> ::= <Diameter-Header:700,REQ,PXY 16> <Zone> *[AVP]
  ZOA ::= < Diameter Header : 700 > 1* { '802.1' }
  answer-message ::= < Diameter Header: code, ERR [PXY] > 0*1 < Zone >
@grouped
  Zone ::= < AVP-Header: 1 10415 > { Zone-Size } 2*3 [ 3gpp_kind ]
@enum 3gpp_kind
  'WIRELESS_802.11' 010  OTHER 0xFFFFFFFF  BELOW -1
@define Zone-Size LARGE 9
@custom_types './zone.js' Zone-Size
@codecs identities '802.1'
@end
what follows is (not) read
`;

describe('the file format', () => {
  it('reads every section, in the forms that real files use', () => {
    expect(parse(SAMPLE)).toStrictEqual({
      name: 'zone-app',
      id: 16,
      prefix: 'zone-x',
      vendor: { id: 10415, name: '3GPP' },
      inherits: [],
      avpVendorIds: [{ vendorId: 13019, avps: ['Zone-Size'] }],
      customTypes: [{ name: './zone.js', avps: ['Zone-Size'] }],
      codecs: [{ name: 'identities', avps: ['802.1'] }],
      avps: [
        { name: 'Zone', code: 1, type: 'Grouped', flags: 0xc0 },
        { name: 'Zone-Size', code: 2, type: 'Unsigned32', flags: 0x80 },
        { name: '3gpp_kind', code: 3, type: 'Enumerated', flags: 0x60 },
        { name: '802.1', code: 4, type: 'DiameterIdentity', flags: 0 },
      ],
      messages: [
        {
          name: 'ZOR',
          code: 700,
          flags: 0xc0,
          applicationId: 16,
          rules: [
            { name: 'Zone', kind: 'fixed', min: 1, max: 1 },
            { name: 'AVP', kind: 'optional', min: 0 },
          ],
        },
        { name: 'ZOA', code: 700, flags: 0, rules: [{ name: '802.1', kind: 'required', min: 1 }] },
        { name: 'answer-message', flags: 0x60, rules: [{ name: 'Zone', kind: 'fixed', min: 0, max: 1 }] },
      ],
      groups: [
        {
          name: 'Zone',
          code: 1,
          vendorId: 10415,
          rules: [
            { name: 'Zone-Size', kind: 'required', min: 1, max: 1 },
            { name: '3gpp_kind', kind: 'optional', min: 2, max: 3 },
          ],
        },
      ],
      enums: [
        {
          name: '3gpp_kind',
          values: [
            ['WIRELESS_802.11', 10],
            ['OTHER', 4294967295],
            ['BELOW', -1],
          ],
        },
      ],
      defines: [{ name: 'Zone-Size', values: [['LARGE', 9]] }],
    });
  });

  it('formats a dictionary to text that parses to the same', () => {
    expect(parse(format(parse(SAMPLE)))).toStrictEqual(parse(SAMPLE));
  });

  it.each([
    ['<X>', 1, 1],
    ['*<X>', 0, undefined],
    ['{X}', 1, 1],
    ['*{X}', 1, undefined],
    ['*3{X}', 1, 3],
    ['0*1{X}', 0, 1],
    ['[X]', 0, 1],
    ['* 2 [X]', 0, 2],
    ['1*[X]', 1, undefined],
    ['*0[X]', 0, 0],
  ])('counts %s as %s to %s', (rule, min, max) => {
    const parsed = parse(`@avp_types G 1 Grouped - X 2 Time -\n@grouped G ::= <AVP Header: 1> ${rule}`);
    const [read] = parsed.groups[0]!.rules;
    expect([read!.min, read!.max]).toEqual([min, max]);
    expect(parse(format(parsed))).toStrictEqual(parsed);
  });

  it('gives a vendor only to AVPs with the V flag', () => {
    const vendors = loadDictionary(SAMPLE).avps.map(({ vendorId }) => vendorId);
    expect(vendors).toEqual([10415, 13019, undefined, undefined]);
  });

  it('keeps @define apart from the values that an AVP may have', () => {
    expect(avp(loadDictionary(SAMPLE), 'Zone-Size').values).toBeUndefined();
  });

  it('names a dictionary after its file unless it has a name', () => {
    const path = folder({ 'my.app.dia': '@id 1' })('my.app.dia');
    expect(loadDictionary(path).name).toBe('my.app');
    expect(loadDictionary(pathToFileURL(path)).name).toBe('my.app');
    expect(loadDictionary(path, { name: 'other' }).name).toBe('other');
    expect(loadDictionary('@id 1').name).toBe('dictionary');
  });

  it('compiles a parsed dictionary that a program changed, by the same rules', () => {
    const parsed = parse(SAMPLE);
    parsed.avps.push({ name: 'Added', code: 9, type: 'Time', flags: 0 });
    expect(avp(loadDictionary(parsed, { name: 'changed' }), 'Added').code).toBe(9);
    expect(parsed.name).toBe('zone-app');
    parsed.avps.push({ name: 'Huge', code: 2 ** 32, type: 'Time', flags: 0 });
    expect(() => loadDictionary(parsed)).toThrow('an AVP code must be from 0 to 4294967295');
  });
});

describe('files as people save them', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  it.each([
    ['a byte order mark', Buffer.from(`\ufeff${SAMPLE}`)],
    ['CRLF', SAMPLE.replaceAll('\n', '\r\n')],
    ['CR', SAMPLE.replaceAll('\n', '\r')],
    ['UTF-16LE', utf16(`\ufeff${SAMPLE}`)],
    ['UTF-16BE', utf16(`\ufeff${SAMPLE}`).swap16()],
    ['UTF-16 without a mark', utf16(SAMPLE)],
    ['Latin-1', Buffer.from(SAMPLE, 'latin1')],
    ['no final newline', SAMPLE.slice(0, SAMPLE.indexOf('\n@end'))],
    ['tabs', SAMPLE.replaceAll(' ', '\t')],
    ['non-breaking spaces', SAMPLE.replaceAll(' ', '\u00a0')],
    ['non-breaking spaces in Latin-1', Buffer.from(SAMPLE.replaceAll(' ', '\u00a0'), 'latin1')],
  ])('reads a file with %s as the clean one, and finds it by name', (_, content) => {
    const at = folder({ 'saved.dia': content, 'heir.dia': '@inherits zone-app' });
    expect(parse(at('saved.dia'))).toStrictEqual(parse(SAMPLE));
    expect(loadDictionary(at('heir.dia')).avps).toHaveLength(4);
  });

  it.each([
    ['@avp_types\nZone\u2013Size 1 Time -', '2:5 unexpected en dash (U+2013); write a plain - in its place'],
    ['@avp_types\nZone 1 Time \u2014', '2:13 unexpected em dash (U+2014); write a plain - in its place'],
    [
      '@avp_types\nA\u2011B 1 Time -',
      '2:2 unexpected non-breaking hyphen (U+2011); write a plain - in its place',
    ],
    [
      '@define X\n\u2018802\u2019 1',
      "2:1 unexpected left single quotation mark (U+2018); write a plain ' in its place",
    ],
    [
      Buffer.from('@avp_types\nA\x96B 1 Time -', 'latin1'),
      '2:2 unexpected en dash (U+2013); write a plain - in its place',
    ],
  ])('names the character that a word processor put in (%#)', (content, fault) => {
    expect(faults(() => parse(content))).toEqual([fault]);
  });
});
