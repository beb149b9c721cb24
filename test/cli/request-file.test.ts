import { encode } from 'diameter-actors';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { packetJson } from '../../src/cli/packet-json.js';
import { readRequestFile } from '../../src/cli/request-file.js';
import { bundledVocabulary, candidatesFor, readMessage } from '../../src/cli/vocabulary.js';
import { bundled } from '../bundled/dictionaries.js';
import { arbitraryMsg } from '../support/arbitrary-message.js';
import { folder } from '../support/files.js';
import { ccrFile } from './support.js';

const read = (json: any) => readRequestFile(folder({ 'r.json': json })('r.json'), undefined);

describe('a request file', () => {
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
    ['{\n"name": "CCR",\n}', 'line 3: Expected double-quoted property name'],
    ['{}\n{}', 'line 2: a second message starts here; give one'],
    [
      '{"msg": {"a": {"a": "\\"a\\":"},\n"a": 2}}',
      'line 2: "a" is given twice; a repeated AVP takes an array',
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
