import { encode } from 'diameter-actors';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseJson } from '../../src/cli/json-text.js';
import { packetJson } from '../../src/cli/packet-json.js';
import { readRequestFile } from '../../src/cli/request-file.js';
import { bundledVocabulary, candidatesFor, readMessage } from '../../src/cli/vocabulary.js';
import { bundled } from '../bundled/dictionaries.js';
import { arbitraryMsg } from '../support/arbitrary-message.js';
import { folder } from '../support/files.js';
import { ccrFile } from './support.js';

const read = (json: any) => readRequestFile(folder({ request: json })('request'), undefined);

const YAML = `dictionary: ro
name: CCR
msg:
  Service-Context-Id: 32251@3gpp.org
  CC-Request-Type: INITIAL_REQUEST
  CC-Request-Number: 0
`;

describe('a request file', () => {
  it('may have comments and trailing commas', async () => {
    const { msg } = await read(`# for the lab
      { "dictionary": "ro", /* Gy */ "name": "CCR", // initial
        "msg": { "Service-Context-Id": "a//b/*c*/,}#", "CC-Request-Type": 1, "CC-Request-Number": 0,
                 "Route-Record": ["a", ], }, }`);
    expect(msg).toMatchObject({ 'Service-Context-Id': 'a//b/*c*/,}#', 'Route-Record': ['a'] });
  });

  it("in YAML has text or a number as each AVP's type says", async () => {
    const { msg, header } = await read(`${YAML}  User-Name: 001010000000001
  Session-Id: 1e3
  Origin-State-Id: 010
  CC-Sub-Session-Id: 18446744073709551615
  CC-Correlation-Id: 0010
  Event-Timestamp: 2030-01-01T00:00:00Z
  Requested-Service-Unit:
  Subscription-Id:
    - &first { Subscription-Id-Type: 0, Subscription-Id-Data: +15550100 }
    - { <<: *first, Subscription-Id-Data: true }
  AVP:
    - { code: 9999, isMandatory: false, data: 0x00e1 }
    - { name: 3GPP-IMSI, value: 00101 }
header: { isProxiable: false, applicationId: 4 }`);
    expect(header).toEqual({ isProxiable: false, applicationId: 4 });
    expect(msg).toMatchObject({
      'User-Name': '001010000000001',
      'Session-Id': '1e3',
      'Origin-State-Id': 10,
      'CC-Sub-Session-Id': 2n ** 64n - 1n,
      'CC-Correlation-Id': Buffer.of(0, 0x10),
      'Event-Timestamp': new Date('2030-01-01T00:00:00Z'),
      'Requested-Service-Unit': {},
      'Subscription-Id': [
        { 'Subscription-Id-Type': 0, 'Subscription-Id-Data': '+15550100' },
        { 'Subscription-Id-Type': 0, 'Subscription-Id-Data': 'true' },
      ],
      AVP: [
        { code: 9999, isMandatory: false, data: Buffer.of(0, 0xe1) },
        { name: '3GPP-IMSI', value: '00101' },
      ],
    });
  });

  it('is read as its name says, however it starts', async () => {
    const flow = '{ dictionary: base, name: DWR, msg: {} }';
    const path = folder({ 'r.yml': flow, 'r.json': YAML });
    expect(await readRequestFile(path('r.yml'), undefined)).toMatchObject({ name: 'DWR' });
    await expect(readRequestFile(path('r.json'), undefined)).rejects.toThrow(
      'dictionary is not a JSON value',
    );
  });

  it('is read as JSON.parse reads it, if it is plain JSON', () => {
    const property = fc.property(
      fc.json(),
      (text) => void expect(parseJson(text).value).toEqual(JSON.parse(text)),
    );
    fc.assert(property, { seed: 1 });
  });

  it.each([
    ['base', 'CER'],
    ['gx', 'CCR'],
    ['ro', 'CCR'],
    ['s6a', 'IDR'],
    ['nasreq', 'AAR'],
  ])('made by decoding a %s %s gives the same bytes', async (dictionaryName, name) => {
    const vocabulary = await bundledVocabulary(dictionaryName);
    for (const msg of fc.sample(arbitraryMsg(vocabulary.dictionary, name), { seed: 1, numRuns: 15 })) {
      const { bin } = encode(vocabulary.dictionary, name, msg);
      const request = await read(packetJson(await readMessage(bin, vocabulary)));
      expect(encode(request.dictionary, name, request.msg).bin.toString('hex')).toBe(bin.toString('hex'));
    }
  });

  it('takes labels, text as bytes, small 64-bit numbers and times in any zone', async () => {
    const { msg } = await read(
      ccrFile({
        'CC-Sub-Session-Id': 7,
        'CC-Correlation-Id': { text: 'é' },
        'Event-Timestamp': '2030-01-01 01:00:00+0100',
      }),
    );
    expect(msg).toMatchObject({
      'CC-Request-Type': 1,
      'CC-Sub-Session-Id': 7,
      'CC-Correlation-Id': Buffer.from('é'),
      'Event-Timestamp': new Date('2030-01-01T00:00:00Z'),
    });
  });

  it.each([
    [{ 'Auth-Application-Id': 4 }, 'credit-control'],
    [{ 'Auth-Application-Id': 4, 'Service-Information': {} }, 'ro'],
  ])('with %j finds the dictionary %s', async (more, name) => {
    expect((await read({ ...ccrFile(more), dictionary: undefined })).vocabulary.bundled).toBe(name);
  });

  it('can find every bundled application by its id', () => {
    for (const name of Object.keys(bundled).filter((each) => !/rfc3588|relay|doic/.test(each))) {
      expect(candidatesFor(bundled[name].id)).toContain(name);
    }
  });

  it.each([
    ['', 'it is empty'],
    ['{\n"name": "CCR"\n "msg": {}}', `line 3, column 2: expected "," or "}", but found '"'`],
    ['{ name: "CCR" }', 'line 1, column 3: expected a name in straight double quotes'],
    ['{"msg": {"User-Name": 00101}}', 'line 1, column 23: 00101 is not a JSON value; put text in'],
    ['{"msg": {\n', 'line 1, column 9: this "{" is never closed'],
    ['{"msg": [1,,]}', "line 1, column 12: expected a value, but found ','"],
    ['{"name": "CCR}\n', 'line 1, column 10: this string does not end on its line'],
    ['{"name": "\\x"}', 'line 1, column 10: this string has a control character'],
    ['{ /* "name"', 'line 1, column 3: this comment is never closed'],
    ['['.repeat(1000), 'nested more than 300 deep'],
    [`${YAML}  CC-Request-Number: 1`, 'line 7, column 3: "CC-Request-Number" is given twice'],
    [`${YAML}---\n${YAML}`, 'line 7, column 1: a second message starts here'],
    [`${YAML}\tUser-Name: a`, 'line 7, column 1: Tabs are not allowed'],
    [`${YAML}  User-Name:`, 'line 7, column 3: msg.User-Name must be given a value'],
    [`${YAML}  User-Nam: a`, /line 7, column 3: .*did you mean "User-Name"/],
    [`${YAML}  Origin-State-Id: 1.5`, 'line 7, column 3: Cannot encode CCR at Origin-State-Id'],
    [
      `${YAML}  Subscription-Id:\n    - Subscription-Id-Type: 1`,
      /line 8, column 7: .*required AVP is missing/,
    ],
    [`${YAML}  Subscription-Id: [5]`, 'line 7, column 21: msg.Subscription-Id[0] must be an object'],
    [`${YAML}  Proxy-Info: &a [*a]`, 'line 7, column 19: *a is inside what it stands for'],
    [`${YAML}header: { isProxiable: 1 }`, 'line 7, column 11: Cannot encode the header'],
    [YAML.replace('CCR', 'CRR'), /line 2, column 1: .*no message named "CRR"/],
    [YAML.replace(': ro', ':ro'), 'line 1, column 1: expected "name: value"'],
    [`${YAML}heder: {}`, 'line 7, column 1: Unknown key "heder"'],
    [
      JSON.stringify(ccrFile({ 'CC-Request-Number': 'x' }), null, 2),
      'line 7, column 5: msg.CC-Request-Number',
    ],
    ['{}\n{}', 'line 2, column 1: a second message starts here; give one'],
    [
      '{"msg": {"a": {"a": "\\"a\\":"},\n"a": 2}}',
      'line 2, column 1: "a" is given twice; a repeated AVP takes an array',
    ],
    ['[]', 'expected a request such as'],
    [{ ...ccrFile(), heder: {} }, 'Unknown key "heder"; did you mean "header"?'],
    [{ ...ccrFile(), dictionary: undefined }, 'it names no application'],
    [{ ...ccrFile(), dictionary: '../error' }, '"../error" is no bundled dictionary'],
    [
      { ...ccrFile(), dictionary: undefined, header: { applicationId: 99 } },
      'no bundled dictionary has application 99',
    ],
    [{ ...ccrFile(), name: 'CCA' }, 'CCA is an answer'],
    [{ ...ccrFile(), name: undefined }, 'it has no "name"'],
    [{ ...ccrFile(), header: { commandCode: 1 } }, 'CCR is command 272, but header.commandCode is 1'],
    [ccrFile({ 'CC-Request-Number': undefined }), 'at CC-Request-Number: this required AVP is missing'],
    [ccrFile({ 'User-Nam': 'x' }), 'did you mean "User-Name"?'],
    [
      ccrFile({ 'CC-Request-Type': 'UPDATE_REQEST' }),
      'must be a number or a label; did you mean "UPDATE_REQUEST"?',
    ],
    [
      ccrFile({ 'CC-Sub-Session-Id': 2 ** 60 }),
      'msg.CC-Sub-Session-Id must be an integer, in quotes if it is beyond 2^53',
    ],
    [ccrFile({ 'CC-Correlation-Id': 'hello' }), 'msg.CC-Correlation-Id must be bytes'],
    [ccrFile({ 'Event-Timestamp': '2030-01-01T00:00:00' }), 'must be a time with its zone'],
    [ccrFile({ 'Event-Timestamp': '2030-02-30T00:00:00Z' }), 'must be a time with its zone'],
    [ccrFile({ 'Subscription-Id': [{}, 5] }), 'msg.Subscription-Id[1] must be an object'],
    [ccrFile({ AVP: [{ code: 1, vendorID: 2, data: '' }] }), 'did you mean "vendorId"?'],
  ])('is refused with the reason: %#', async (json, message) => {
    await expect(read(json)).rejects.toThrow(message);
  });
});
