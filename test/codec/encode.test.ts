import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { ccr } from '../support/network.js';
import { decoded, encoded, thrownBy } from './checks.js';
import { ask, code, dictionaryOf, many, optional, sample } from './sample.js';
import { acr, avp, codeOf, hex, M, message, proxyInfo, split } from './wire.js';

const dwr = { 'Origin-Host': 'a.example', 'Origin-Realm': 'example' };

function refusal(...args: any[]) {
  const error = thrownBy(() => (encode as any)(...args));
  expect(error).toMatchObject({ name: 'DiameterError', code: 'encode' });
  return error.message;
}

describe('a message by name', () => {
  test('takes its command, application and flags from the dictionary, and the rest from the header', () => {
    const header = {
      hopByHopId: 0x9000000a,
      endToEndId: 0xfffffffe,
      isRetransmitted: true,
      commandCode: 1,
      length: 4,
    };
    expect(encode(base, { name: 'DWR', msg: dwr, header }).bin).toEqual(
      message([avp(264, 'a.example'), avp(296, 'example')], {
        flags: 0x90,
        command: 280,
        application: 0,
        hop: 0x9000000a,
        end: 0xfffffffe,
      }),
    );
  });

  test('has Session-Id first and the rest in grammar order, whatever order the object has', () => {
    const aca = {
      'Result-Code': 2001,
      'Accounting-Record-Number': 1,
      'Accounting-Record-Type': 1,
      ...dwr,
      'Session-Id': 's',
    };
    expect(split(encoded(accounting, 'ACA', aca)).map(codeOf)).toEqual([263, 268, 264, 296, 480, 485]);
    expect(split(encoded(sample, 'Ask', { 'User-Name': 'u', 'Session-Id': 's' })).map(codeOf)).toEqual([
      263, 1,
    ]);
  });

  test('gets a required application id', () => {
    expect(encode(creditControl, 'CCR', ccr(dwr)).msg['Auth-Application-Id']).toBe(4);
  });

  test('has the E bit with a protocol error, and then needs no AVPs of its command', () => {
    const packet = decoded(accounting, encoded(accounting, 'ACA', { ...dwr, 'Result-Code': 3004 }));
    expect(packet).toMatchObject({
      name: 'answer-message',
      header: { isError: true, commandCode: 271 },
      errors: [],
    });
  });

  test('treats undefined and an empty array as absent, and a bare value as one occurrence', () => {
    expect(encoded(sample, 'Ask', { Time: undefined, Class: [], AVP: [], Nothing: undefined })).toEqual(
      ask(),
    );
    expect(encoded(sample, 'Ask', { Class: 'a', 'User-Name': ['b'] })).toEqual(
      ask(avp(1, 'b'), avp(25, 'a')),
    );
  });

  test('may be an instance of a class, an object with no prototype, or a list', () => {
    class Message {
      Class = ['a', 'b'];
      get Closed() {
        return { Colour: 1 };
      }
    }
    const bin = ask(avp(code.Closed, [avp(code.Colour, 1)]), avp(25, 'a'), avp(25, 'b'));
    const bare = Object.assign(Object.create(null), { Class: ['a', 'b'], Closed: { Colour: 1 } });
    const list = [
      ['Class', 'a'],
      ['Closed', [['Colour', 1]]],
      ['Class', 'b'],
    ];
    for (const msg of [new Message(), bare, list]) expect(encoded(sample, 'Ask', msg)).toEqual(bin);
  });

  test('takes AVPs outside the grammar as data or by name', () => {
    const AVP = [
      { code: 70_000, vendorId: 9, isMandatory: true, data: hex('01') },
      { name: 'Product-Name', value: 'x' },
    ];
    expect(encoded(sample, 'Ask', { AVP })).toEqual(
      ask(avp(70_000, hex('01'), { vendor: 9 }), avp(269, 'x', { flags: 0 })),
    );
  });

  test('takes an AVP as data even in a group that has no room for others', () => {
    expect(encoded(sample, 'Ask', { Closed: { AVP: [{ code: 269, data: hex('01') }] } })).toEqual(
      ask(avp(code.Closed, [avp(269, hex('01'), { flags: 0 })])),
    );
  });

  test('may be of any size up to the 24 bits of Message Length', () => {
    for (const size of [65_500, 65_504, 65_505, 65_508, 65_509, 65_536, 0xfffffc - 28]) {
      for (const value of [Buffer.alloc(size, 'a'), 'a'.repeat(size)]) {
        const { bin } = encode(sample, 'Ask', { OctetString: value });
        expect(bin.equals(ask(avp(code.OctetString, value)))).toBe(true);
      }
    }
    expect(refusal(sample, 'Ask', { OctetString: Buffer.alloc(0xfffffc - 27) })).toMatch(/16777215 bytes/);
  });

  test('may have a getter that itself encodes', () => {
    const msg = {
      OctetString: 'first',
      get Class() {
        return [encode(base, 'DWR', dwr).bin];
      },
    };
    const nested = encode(base, 'DWR', dwr).bin;
    expect(encoded(sample, 'Ask', msg)).toEqual(ask(avp(code.OctetString, 'first'), avp(25, nested)));
  });
});

describe('an encode error', () => {
  test('names the path, what was expected and what was given', () => {
    const msg = {
      ...ccr(dwr),
      'Multiple-Services-Credit-Control': [{}, { 'Used-Service-Unit': [{ 'CC-Total-Octets': -1 }] }],
    };
    expect(refusal(creditControl, 'CCR', msg)).toBe(
      'Cannot encode CCR at Multiple-Services-Credit-Control[1].Used-Service-Unit[0].CC-Total-Octets: ' +
        'expected an Unsigned64 (a bigint from 0 to 2^64-1, or a safe integer from 0), got -1',
    );
  });

  test.each<[unknown, RegExp]>([
    [
      { 'User-name': 'x' },
      /^Cannot encode Ask: "User-name" is not an AVP of Ask; did you mean "User-Name"\?$/,
    ],
    [{ Closed: { Color: 1 } }, /at Closed: "Color" is not an AVP of Closed; did you mean "Colour"\?$/],
    [{ 'Product-Name': 'x' }, /list it under AVP as \{ name, value \}$/],
    [{ AVP: [{ name: 'Product-Nam', value: 'x' }] }, /at AVP\[0\]: .* did you mean "Product-Name"\?$/],
    [{ AVP: [{ name: 'Product-Name', value: 5 }] }, /at AVP\[0\]\.Product-Name: expected a UTF8String/],
    [{ AVP: [{ code: -1, data: hex('') }] }, /at AVP\[0\]: expected an Unsigned32 as code, got -1$/],
    [{ AVP: [{ code: 1, data: 'x' }] }, /at AVP\[0\]: expected bytes as data/],
    [{ AVP: [7] }, /at AVP\[0\]: expected \{ code, data \} or \{ name, value \}, got 7$/],
    [{ Closed: { AVP: [{ name: 'Class', value: 'x' }] } }, /Closed has no room for other AVPs/],
    [{ Inner: {} }, /at Inner\.Unsigned32: this required AVP is missing$/],
    [{ Counted: { Unsigned32: [1] } }, /at Counted\.Unsigned32: expected at least 2 values, got 1$/],
    [{ Counted: { Unsigned32: [1, 2, 3, 4] } }, /expected at most 3 values, got 4$/],
    [{ 'User-Name': ['a', 'b'] }, /at User-Name: expected at most one value, got 2$/],
    [{ Class: ['a', undefined] }, /at Class\[1\]: expected an OctetString .*, got undefined$/],
    [{ Closed: 5 }, /at Closed: expected a Grouped AVP .*, got 5$/],
    [{ Closed: new Map() }, /got a Map$/],
    [null, /expected an object of AVPs.*, got null$/],
    [Promise.resolve({}), /got a Promise$/],
  ])('says what is wrong with message %#', (msg, expected) => {
    expect(refusal(sample, 'Ask', msg)).toMatch(expected);
  });

  test('suggests the nearest message name and header field', () => {
    expect(refusal(creditControl, 'ccr', ccr(dwr))).toMatch(/no message named "ccr"; did you mean "CCR"\?$/);
    expect(refusal(base, { name: 'DWR', msg: dwr, header: { hopByHop: 1 } })).toMatch(
      /did you mean "hopByHopId"/,
    );
    expect(refusal(base, { name: 'DWR', msg: dwr, header: { endToEndId: 2 ** 32 } })).toMatch(
      /as endToEndId/,
    );
  });

  test('does not quote text', () => {
    expect(refusal(sample, 'Ask', { Unsigned32: '15550100001' })).not.toContain('15550100001');
  });

  test('ends a group that holds itself', () => {
    const Tree: any = { Tree: [] };
    Tree.Tree.push(Tree);
    expect(refusal(sample, 'Ask', { Tree })).toMatch(/nested more than 32 deep \(maxGroupDepth\)$/);
  });
});

describe('a header and AVPs', () => {
  test('are sent exactly as given, whatever the grammar says', () => {
    const header = {
      version: 2,
      commandCode: 271,
      applicationId: 9,
      isRequest: true,
      isError: true,
      hopByHopId: 1,
      endToEndId: 2,
    };
    const avps = [
      { name: 'Result-Code', value: 1 },
      { code: 263, data: hex('ff') },
    ];
    expect(encode(accounting, { header, avps }).bin).toEqual(
      message([avp(268, 1), avp(263, hex('ff'), { flags: 0 })], { version: 2, flags: 0xa0, application: 9 }),
    );
  });

  test('of a decoded packet give its bytes again', () => {
    const bin = acr(
      proxyInfo('a', avp(70_000, 'x', { vendor: 0, flags: 0x20 })),
      avp(85, 'abc'),
      avp(264, 'again'),
    );
    const { header, avps } = decode(accounting, bin);
    expect(encode(accounting, { header, avps }).bin).toEqual(bin);
  });
});

test.each(['__proto__', 'constructor', 'toString', 'a"b', "a'b\\", `\`\${a}\``, 'a\n\u2028*/', '0'])(
  '%j is an ordinary name for an AVP',
  (name) => {
    const dictionary = dictionaryOf(
      [
        { name, code: 2000, type: 'Unsigned32', flags: M },
        { name: 'Group', code: 2001, type: 'Grouped', flags: M, rules: [many(name)] },
      ],
      [optional(name), optional('Group')],
    );
    const bin = ask(avp(2000, 1), avp(2001, [avp(2000, 2)]));
    expect(encoded(dictionary, 'Ask', { [name]: 1, Group: { [name]: [2] } })).toEqual(bin);
    const { msg } = decoded(dictionary, bin);
    expect([Object.hasOwn(msg, name), msg[name], msg.Group[name]]).toEqual([true, 1, [2]]);
    expect(encoded(dictionary, 'Ask', msg)).toEqual(bin);
    expect(encoded(dictionary, 'Ask', {})).toEqual(ask());
    expect(decoded(dictionary, ask()).msg[name]).toBeUndefined();
  },
);
