import { encode } from 'diameter-actors';
import { loadDictionary } from 'diameter-actors/compiler';
import base from 'diameter-actors/dictionaries/base';
import s6a from 'diameter-actors/dictionaries/s6a';
import { describe, expect, it } from 'vitest';
import { manifest } from '../support/files.js';
import { identity } from '../support/network.js';
import { CONTROLS, ccrBytes, diameter, HOSTILE, refusal, spawnDiameter } from './support.js';

describe('diameter', () => {
  it('shows help and its version when asked, and exits with 2 when given nothing', async () => {
    expect(await diameter('--help')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Exit status'),
    });
    expect((await diameter('load -h')).stdout).toMatch(/^Usage: diameter load/);
    expect((await diameter('--version')).stdout).toBe(`${manifest.version}\n`);
    expect(await diameter('')).toMatchObject({ status: 2, stdout: '' });
  });

  it.each([
    ['decod', 'unknown command "decod"; did you mean "decode"?'],
    ['decode --jsn', 'unknown option --jsn; did you mean "--json"?'],
    ['decode absent.hex', 'absent.hex: no such file'],
    ['decode typo.hex', 'typo.hex: line 1, column 5: "g" is not a hex digit'],
    [
      'decode 0102',
      'the argument: its 2 bytes hold no Diameter message, which starts with 01 and has at least 20',
    ],
    [
      'decode -d credit-contrl',
      '"credit-contrl" is no path, and no bundled dictionary; did you mean "credit-control"?',
    ],
  ])('answers "%s" with one line', async (line, message) => {
    expect(await diameter(line, { 'typo.hex': '0100g0' })).toEqual(refusal(message));
  });
});

describe('diameter decode', () => {
  const message = ccrBytes({
    'Event-Timestamp': new Date('2030-01-02T03:04:05Z'),
    'Requested-Service-Unit': { 'CC-Total-Octets': 2n ** 64n - 1n },
    AVP: [{ code: 9999, vendorId: 55_555, data: Buffer.from('abc') }],
  });
  const hex = message.toString('hex');
  const TREE = `CCR (272) RP-- application 4, dictionary credit-control
hop-by-hop 0x00000000, end-to-end 0x00000000, ${message.length} bytes
  Session-Id (263) -M- = "client.example.com;1;1"
  Origin-Host (264) -M- = "client.example.com"
  Origin-Realm (296) -M- = "example.com"
  Destination-Realm (283) -M- = "example.net"
  Auth-Application-Id (258) -M- = 4
  Service-Context-Id (461) -M- = "32251@3gpp.org"
  CC-Request-Type (416) -M- = 1 (INITIAL_REQUEST)
  CC-Request-Number (415) -M- = 0
  Event-Timestamp (55) -M- = 2030-01-02T03:04:05Z
  Requested-Service-Unit (437) -M-
    CC-Total-Octets (421) -M- = 18446744073709551615
  Unknown (9999, vendor 55555) V-- = 0x616263 "abc"
`;

  it.each([
    ['an argument', hex, {}],
    ['a binary file', 'm.bin', { 'm.bin': message }],
    ['stdin', '', { stdin: `${hex}\n` }],
    [
      'UTF-16 with CRLF',
      'm.txt',
      { 'm.txt': Buffer.from(`\ufeff${hex.replace(/.{32}/g, '$&\r\n')}`, 'utf16le') },
    ],
  ])('shows the tree of a message in %s', async (_, args, files) => {
    expect(await diameter(`decode ${args}`, files)).toEqual({ status: 0, stdout: TREE, stderr: '' });
  });

  it("chooses each message's dictionary, and labels results", async () => {
    const origin = identity('hss.example.net');
    const stdin = Buffer.concat([
      encode(base, 'DWA', { ...origin, 'Result-Code': 2001 }).bin,
      encode(s6a, 'AIA', {
        ...origin,
        'Session-Id': 's',
        'Auth-Session-State': 1,
        'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': 5001 },
      }).bin,
      ccrBytes({ AVP: [{ code: 873, vendorId: 10415, data: Buffer.alloc(0) }] }),
    ]);
    const { status, stdout } = await spawnDiameter('decode', { stdin });
    expect(status).toBe(0);
    expect(stdout.match(/dictionary .*|\d{4} \(\w+\)/g)).toEqual([
      'dictionary base',
      '2001 (SUCCESS)',
      'dictionary s6a',
      '5001 (ERROR_USER_UNKNOWN)',
      'dictionary ro',
    ]);
  });

  it('shows errors, and exits with 1', async () => {
    const { status, stdout } = await diameter('decode', { stdin: ccrBytes({ 'CC-Request-Type': 77 }) });
    expect(status).toBe(1);
    expect(stdout).toContain('CC-Request-Type (416) -M- = 0x0000004d (not a valid Enumerated)');
    expect(stdout).toMatch(/^error 5004 \(INVALID_AVP_VALUE\): CC-Request-Type /m);
  });

  it('shows the rules that would accept a faulty message, and none for a fault in the header', async () => {
    const stdin = ccrBytes({ AVP: [{ code: 9999, isMandatory: true, data: Buffer.from('abc') }] });
    const rules = "{ 'CCR.AVP 9999': true }";
    expect((await diameter('decode', { stdin })).stdout).toContain(`has the M bit\ntolerate: ${rules}\n`);
    expect(JSON.parse((await diameter('decode --json', { stdin })).stdout).tolerate).toBe(rules);
    const withErrorBit = ccrBytes().fill(0xe0, 4, 5);
    expect((await diameter('decode', { stdin: withErrorBit })).stdout).toMatch(/\nerror 3008 .*\n$/);
  });

  it('asks for the dictionary of an unknown application, and uses it', async () => {
    const source = `@id 99\n@avp_types Zone 1 Unsigned32 M\n@define Zone NORTH 7
      @messages ZR ::= < Diameter Header: 9, REQ > { Zone } ZA ::= < Diameter Header: 9 > { Zone }`;
    const files = { 'zones.dia': source, stdin: encode(loadDictionary(source), 'ZR', { Zone: 7 }).bin };
    expect(await diameter('decode', files)).toMatchObject({
      status: 1,
      stderr: 'diameter: command 9 of application 99 is unknown; give its dictionary with --dictionary\n',
    });
    expect(await diameter('decode -d zones.dia', files)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Zone (1) -M- = 7 (NORTH)'),
    });
    expect(await diameter('decode -d gx -d zones.dia', files)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Zone (1) -M- = 7 (NORTH)'),
      stderr: expect.stringMatching(/uses only zones\.dia.*@extends/),
    });
  });

  it("keeps a message's text from driving the terminal", async () => {
    const stdin = ccrBytes({ 'User-Name': HOSTILE });
    const [text, json] = [await diameter('decode', { stdin }), await diameter('decode --json', { stdin })];
    expect(text.stdout).toContain('forged');
    expect(text.stdout + json.stdout).not.toMatch(CONTROLS);
    expect(text.stdout).not.toMatch(/^forged/m);
    expect(JSON.parse(json.stdout).msg['User-Name']).toBe(HOSTILE);
  });
});
