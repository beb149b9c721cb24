import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import gx from 'diameter-actors/dictionaries/gx';
import ro from 'diameter-actors/dictionaries/ro';
import s6a from 'diameter-actors/dictionaries/s6a';
import { expect, test } from 'vitest';
import { CAPTURES } from './sources.js';

const captures = readdirSync(CAPTURES)
  .flatMap((file) => readFileSync(join(CAPTURES, file), 'utf8').trim().split('\n'))
  .map((line) => {
    const tshark = JSON.parse(line);
    const dictionary: any = [base, gx, ro, s6a].find(({ id }) => id === tshark.app);
    return { tshark, dictionary, packet: decode(dictionary, Buffer.from(tshark.hex, 'hex')) as any };
  });

const atAllDepths = (avps: any[]): any[] => avps.flatMap((avp) => [avp, ...atAllDepths(avp.avps ?? [])]);

test('every captured message decodes to the command and the AVPs that tshark finds', () => {
  expect(captures).toHaveLength(754);
  for (const { tshark, packet } of captures) {
    const { commandCode: cmd, applicationId: app, isRequest: request } = packet.header;
    const avps = packet.avps.map(({ code, vendorId, data }: any) => [
      code,
      vendorId ?? 0,
      data.length + (vendorId === undefined ? 8 : 12),
    ]);
    expect({ hex: tshark.hex, cmd, app, request, avps }).toEqual(tshark);
    expect(packet.name).toBeDefined();
  }
});

test('every AVP in them is known, at any depth', () => {
  const avps = captures.flatMap(({ packet }) => atAllDepths(packet.avps));
  expect(avps.filter(({ name }) => name === undefined)).toEqual([]);
  const valueless = avps.filter(({ value }) => value === undefined).map(({ name }) => name);
  expect(new Set(valueless)).toEqual(new Set(['Redirect-Server']));
});

test('each encodes from its header and AVPs to the same bytes', () => {
  for (const {
    tshark,
    dictionary,
    packet: { header, avps },
  } of captures) {
    expect(encode(dictionary, { header, avps }).bin.toString('hex')).toBe(tshark.hex);
  }
});

test('each encodes from its values to the same data', () => {
  const leaves = ({ avps }: any) =>
    atAllDepths(avps)
      .filter(({ type }) => type !== 'Grouped')
      .map(({ name, data }) => `${name} ${data.toString('hex')}`)
      .sort();
  for (const { dictionary, packet } of captures) {
    expect(leaves(encode(dictionary, packet.name, packet.msg))).toEqual(leaves(packet));
  }
});

test("strictMbit: true finds two faults of the sender's, which strictMbit: false tolerates", () => {
  const counts: Record<string, number> = {};
  for (const { dictionary, packet } of captures) {
    for (const { code, path } of decode(dictionary, packet.bin, { strictMbit: true }).errors) {
      const key = `${dictionary.name} ${packet.name} ${code} ${path.join('.')}`;
      counts[key] = (counts[key] ?? 0) + 1;
    }
    expect(decode(dictionary, packet.bin, { strictMbit: false }).errors).toEqual([]);
  }
  expect(counts).toEqual({
    // RFC 6733 6.2: an answer must not have a Destination-Realm.
    'ro CCA 5001 Destination-Realm': 73,
    // The sender puts the members of Gx's Redirect-Information under the code of Gy's Redirect-Server.
    'gx CCA 5001 Charging-Rule-Install.Charging-Rule-Definition.Redirect-Server': 21,
  });
});
