import { decode, encode } from 'diameter-actors';
import { flatten, format, loadDictionary, parse } from 'diameter-actors/compiler';
import gx from 'diameter-actors/dictionaries/gx';
import { expect, test } from 'vitest';
import { advertisementOf } from '../../dictionaries/codec/index.js';
import { avp, faults } from './support.js';

const ACME = `@extends gx
@vendor 32473 Acme
@avp_types Acme-Zone 1 UTF8String V
@members CCR Charging-Rule-Definition [ Acme-Zone ]
@avp_flags RAT-Type VM
`;
const acme = loadDictionary(ACME);
const ccr = {
  'Session-Id': 's',
  'Origin-Host': 'a.example',
  'Origin-Realm': 'example',
  'Destination-Realm': 'example',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
};

test('an extension changes what it names, and keeps the rest', () => {
  const changed = gx.avps.filter((each) => JSON.stringify(each) !== JSON.stringify(avp(acme, each.name)));
  expect(changed.map(({ name }) => name).sort()).toEqual(['Charging-Rule-Definition', 'RAT-Type']);
  expect(acme.avps.length).toBe(gx.avps.length + 1);
  expect(acme.messages.slice(1)).toEqual(gx.messages.slice(1));
  const { bin } = encode(acme, 'CCR', { ...ccr, 'Acme-Zone': 'north' });
  expect(decode(acme, bin).msg).toMatchObject({ 'Acme-Zone': 'north' });
});

test("an extension is advertised as the base's application, and its vendor as supported", () => {
  const { vendorId, supportedVendors } = advertisementOf(acme);
  expect([acme.id, vendorId, supportedVendors.includes(32_473)]).toEqual([gx.id, 10_415, true]);
});

test('an extension survives formatting and flattening', () => {
  expect(parse(format(parse(ACME)))).toEqual(parse(ACME));
  expect(loadDictionary(format(flatten(ACME)))).toEqual(acme);
});

test('mistakes in an extension are named', () => {
  const text = '@extends gx\n@avp_flags RAT-Type M\n@members CCX [ RAT-Type ]\n';
  expect(faults(() => loadDictionary(text))).toEqual([
    expect.stringContaining('RAT-Type has the V flag'),
    expect.stringContaining('CCX is neither a message nor a Grouped AVP'),
  ]);
});

test('inheriting an application hints at @extends', () => {
  const warnings: string[] = [];
  loadDictionary('@inherits gx\n', { onWarning: (warning) => warnings.push(warning) });
  expect(warnings).toEqual([expect.stringContaining('@extends gx')]);
});

test('a message chooses the M bit of each Supported-Features', () => {
  const list = { 'Vendor-Id': 10_415, 'Feature-List-ID': 1, 'Feature-List': 3 };
  const features = [{ ...list, isMandatory: true }, { ...list, isMandatory: false }, list];
  const { avps } = decode(gx, encode(gx, 'CCR', { ...ccr, 'Supported-Features': features }).bin);
  expect(avps.filter(({ code }) => code === 628).map((each) => each.isMandatory)).toEqual([
    true,
    false,
    false,
  ]);
});
