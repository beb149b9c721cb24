import { createRequire } from 'node:module';
import { generate, loadDictionary } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';
import { avp, typeCheck } from './support.js';

const require = createRequire(import.meta.url);

/** Imports the generated module with Node itself. */
const run = (text, options = {}, files = {}) =>
  require(folder({ ...files, 'generated.mjs': generate(text, options).javascript })('generated.mjs'));

const ZONES = `@id 9 @inherits base
@avp_types
  Zone 1001 Grouped M  Zone-Kind 1002 Enumerated M  Octets 1003 Unsigned64 M  3GPP-Area 1004 Enumerated -
@grouped Zone ::= <AVP Header: 1001> {Zone-Kind} [Octets] *[Zone] [Origin-Host]
@messages
  ZOR ::= <Diameter Header: 700, REQ> <Session-Id> {Origin-Host} {Auth-Application-Id} 1*{Zone} [Class] *[AVP]
  ZOA ::= <Diameter Header: 700> <Session-Id> {Result-Code} [Event-Timestamp] *0[User-Name]
@enum Zone-Kind HOME 0 'AWAY.FAR' 1
@enum 3GPP-Area WIDE 1
@define Result-Code NO_ZONE 5999
@define Limits MOST 8
`;

const ODD_NAMES = [
  '__proto__',
  'constructor',
  'a"b',
  '*/ \\ `$' + '{x}`',
  'class',
  'Buffer',
  'Commands',
  'a-b',
  'A.B',
  'ABInput',
  '\u2028é',
];
const ODD = [
  `@name '"; throw 1 //' @id 1`,
  ...ODD_NAMES.flatMap((name, code) => [
    `@avp_types '${name}' ${code} Grouped - @grouped '${name}' ::= <AVP Header: ${code}> ['${name}'] [Bytes]`,
    `@define '${name}' '${name}' ${code}`,
    `@messages '${name}' ::= <Diameter Header: ${code}, REQ> {'${name}'} '${name}-' ::= <Diameter Header: ${code}>`,
  ]),
  '@avp_types Bytes 99 OctetString -',
].join('\n');

describe('a generated module', () => {
  it('exports the same data that loadDictionary gives, and imports nothing', () => {
    expect(run(ZONES).default).toEqual({ ...loadDictionary(ZONES), format: 1 });
    expect(generate(ZONES).javascript).not.toMatch(/\bimport\b|\bawait\b/);
  });

  it('exports the labels of @enum and @define, inherited ones included', () => {
    expect(run(ZONES)).toMatchObject({
      ZoneKind: { HOME: 0, 'AWAY.FAR': 1 },
      _3GPPArea: { WIDE: 1 },
      ResultCode: { SUCCESS: 2001, NO_ZONE: 5999 },
      DisconnectCause: { BUSY: 1 },
      Limits: { MOST: 8 },
    });
  });

  it('puts the prefix before constants and types', () => {
    expect(run(ZONES, { prefix: 'my-app' }).my_app_ZoneKind.HOME).toBe(0);
    expect(generate(ZONES, { prefix: 'my-app' }).declarations).toContain('export type my_app_ZOR = {');
  });

  it('treats any name as an ordinary one', () => {
    const { default: dictionary, ...constants } = run(ODD);
    expect(JSON.stringify(dictionary)).toBe(JSON.stringify(loadDictionary(ODD)));
    const labels = Object.values(constants).flatMap((constant: any) => Object.keys(constant));
    expect(labels.sort()).toEqual(ODD_NAMES.toSorted());
  });
});

describe('generated declarations', () => {
  it('type messages and groups as decoded and as given, whatever the names', () => {
    const use = `
      import zones, { ZoneKind, type ZOA, type ZOAInput, type ZOR, type ZORInput } from './zones.js';
      import type { ABInput_2, Buffer_2 } from './odd.js';
      type Named = NonNullable<(typeof zones)['~commands']>['ZOR']['answerName'];
      export const named: Named = 'ZOA';
      export const home: 0 = ZoneKind.HOME;
      export const request: ZORInput = {
        'Session-Id': 's',
        Zone: [{ 'Zone-Kind': home, Octets: 1, Zone: [{ 'Zone-Kind': 1, Octets: 1n }] }] as const,
        Class: undefined,
        AVP: [{ code: 1, data: new Uint8Array() }],
      };
      export const answer: ZOAInput = { 'Result-Code': 2001 };
      export function read(r: ZOR, a: ZOA, odd: Buffer_2, clash: ABInput_2) {
        const loose: Record<string, unknown> = r;
        const echo: ZORInput = r;
        const values: [string, bigint | undefined, Buffer | undefined, Date | undefined, Buffer | undefined] =
          [r['Origin-Host'], r.Zone[0]!.Zone[0]!.Octets, r.Class, a['Event-Timestamp'], odd.Buffer.Bytes];
        return [loose, echo, values, clash.ABInput];
      }
      // @ts-expect-error A request needs its Session-Id.
      export const noSession: ZORInput = { Zone: [] };
      // @ts-expect-error A repeated AVP is an array.
      export const single: ZORInput = { 'Session-Id': 's', Zone: { 'Zone-Kind': 0 } };
      // @ts-expect-error A required member is missing.
      export const hollow: ZORInput = { 'Session-Id': 's', Zone: [{}] };
      // @ts-expect-error The grammar forbids it.
      export const forbidden: ZOAInput = { 'Result-Code': 2001, 'User-Name': 'u' };
    `;
    const files = {
      'zones.d.ts': generate(ZONES).declarations,
      'odd.d.ts': generate(ODD).declarations,
      'use.ts': use,
    };
    expect(typeCheck(files)).toBe('');
  });
});

const CUSTOM = '@avp_types Ip 1 OctetString - Tag 2 UTF8String - @custom_types ips Ip @codecs texts Tag';
const codec = (result) => `{ encode() {}, decode: () => '${result}' }`;

describe.each([
  ['a generated module', (files, options = {}) => run(CUSTOM, options, files).default],
  [
    'loadDictionary',
    (files, options = {}) => loadDictionary(folder({ ...files, 'a.dia': CUSTOM })('a.dia'), options),
  ],
])('custom codecs in %s', (_, load) => {
  const decoded = (dictionary, name) => avp(dictionary, name).custom().decode();

  it('come from a file or a package, by AVP for @custom_types and by type for @codecs', () => {
    const dictionary = load({
      'ips.mjs': `export const Ip = ${codec('by name')};`,
      'node_modules/texts/index.js': `exports.UTF8String = ${codec('by type')};`,
    });
    expect([decoded(dictionary, 'Ip'), decoded(dictionary, 'Tag')]).toEqual(['by name', 'by type']);
  });

  it('can be mapped to another module, and be in its default export', () => {
    const files = { 'lib/net.mjs': `export default { Ip: ${codec('mapped')} };` };
    expect(decoded(load(files, { modules: { ips: './lib/net.mjs' } }), 'Ip')).toBe('mapped');
  });

  it('are not needed until used, and then the error says what is missing', () => {
    const dictionary = load({ 'texts.mjs': 'export const UTF8String = 1;' });
    expect(avp(dictionary, 'Ip').custom).toThrow('Ip needs the codec module "ips", which was not found from');
    expect(avp(dictionary, 'Tag').custom).toThrow(
      'Tag needs the codec module "texts" to export "UTF8String" with encode and decode functions',
    );
  });
});

it('loadDictionary takes custom codecs as objects, and heirs keep them', () => {
  const Ip = { encode: () => new Uint8Array(), decode: () => 1 };
  const include = [folder({ 'a.dia': CUSTOM })()];
  expect(avp(loadDictionary('@inherits a', { include, modules: { ips: { Ip } } }), 'Ip').custom()).toBe(Ip);
});
