import { execFileSync } from 'node:child_process';
import { decode, encode } from 'diameter-actors';
import { format, generate, loadDictionary, parse } from 'diameter-actors/compiler';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, it } from 'vitest';
import { avp, typeCheck } from '../compiler/support.js';
import { WIRESHARK_XML } from './sources.js';

describe("Wireshark's own dictionary", () => {
  const warnings: string[] = [];
  const parsed = parse(WIRESHARK_XML, { onWarning: (warning) => warnings.push(warning) });
  const dictionary = loadDictionary(parsed);

  it('has the AVPs that tshark reads from it, bar those it warns of', () => {
    const fields = execFileSync('tshark', ['-G', 'fields'], {
      encoding: 'utf8',
      maxBuffer: 2 ** 28,
      stdio: 'pipe',
    });
    const theirs = [...fields.matchAll(/^F\t([^\t]+?) ?\tdiameter\..*\t(?:vendor=(\d+) )?code=(\d+)$/gm)];
    const ours = new Set(
      dictionary.avps.map(({ name, vendorId = 0, code }) => `${name} ${vendorId} ${code}`),
    );
    const missing = theirs.filter(([, name, vendor = 0, code]) => !ours.has(`${name} ${vendor} ${code}`));
    expect(theirs.length).toBeGreaterThan(2500);
    expect(
      missing
        .filter(([, name]) => !warnings.some((warning) => warning.includes(` ${name} is left out:`)))
        .map(([line]) => line),
    ).toEqual([]);
  });

  it('converts to a .dia file and to declarations', () => {
    expect(parse(format(parsed))).toStrictEqual(parsed);
    expect(typeCheck({ 'wireshark.d.ts': generate(parsed).declarations })).toBe('');
  });

  it('tells a RADIUS address from a Diameter one', () => {
    expect(avp(dictionary, 'Framed-IP-Address').type).toBe('OctetString');
    expect(avp(dictionary, 'Host-IP-Address').type).toBe('Address');
  });

  it('names AVPs outside a grammar when given in avpDictionaries', () => {
    const options = { avpDictionaries: [dictionary] };
    const AVP = [{ name: 'SGSN-Address', value: '192.0.2.9' }];
    const msg = { 'Session-Id': 's', 'Result-Code': 2001, 'Origin-Host': 'h', 'Origin-Realm': 'r', AVP };
    const { bin } = encode(creditControl, 'RAA', msg, options);
    expect(decode(creditControl, bin, options).avps.at(-1)).toMatchObject({
      ...AVP[0],
      code: 1228,
      vendorId: 10415,
    });
  });
});
