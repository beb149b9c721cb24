import { decode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import base from 'diameter-actors/dictionaries/base';
import { describe, expect, test } from 'vitest';
import { findText, resultCodeOf, scanRouting } from '../../dictionaries/codec/index.js';
import { blamed, decoded, faults, thrownBy } from './checks.js';
import { ask, code, sample } from './sample.js';
import { acr, acrAvps, acrWithout, avp, hex, M, message, proxyInfo, V } from './wire.js';

const inner = (members: Buffer[], flags = M) => avp(code.Inner, members, { vendor: 55_555, flags });
const number = avp(code.Unsigned32, 5);
const unknown = avp(70_000, 'abcde');

function expectBlame(dictionary: any, bin: Buffer, fault: string, offender: Buffer) {
  const packet = decoded(dictionary, bin);
  expect(faults(packet)).toEqual([fault]);
  expect(blamed(dictionary, packet)).toEqual(offender);
  return packet;
}

describe('the M bit', () => {
  test('an unknown AVP without it is kept under AVP', () => {
    const packet = decoded(accounting, acr(avp(70_000, 'abcde', { flags: 0x20, vendor: 9 })));
    expect(packet.errors).toEqual([]);
    expect(packet.msg.AVP).toEqual([
      { code: 70_000, vendorId: 9, isMandatory: false, needEncryption: true, data: Buffer.from('abcde') },
    ]);
  });

  test('an unknown AVP with it gives 5001', () => {
    expectBlame(accounting, acr(unknown), '5001 AVP 70000', unknown);
    const vendors = avp(264, 'abcde', { vendor: 9 });
    expectBlame(accounting, acr(vendors), '5001 AVP 264 of vendor 9', vendors);
  });

  test('under strictMbit: true, a known AVP with it gives 5001 where only the AVP rule has room for it', () => {
    const packet = decoded(accounting, acr(avp(268, 2001)), { strictMbit: true });
    expect(faults(packet)).toEqual(['5001 Result-Code']);
    expect(blamed(accounting, packet)).toEqual(avp(268, 2001));
  });

  test('a known AVP without it is decoded under AVP, and may be wrong', () => {
    const packet = decoded(accounting, acr(avp(267, 5, { flags: 0 }), avp(267, 'x', { flags: 0 })));
    expect(packet.errors).toEqual([]);
    expect(packet.msg.AVP.map(({ name, value }: any) => [name, value])).toEqual([
      ['Firmware-Revision', 5],
      ['Firmware-Revision', undefined],
    ]);
  });

  test('binds inside a group only if every group around has it too', () => {
    const outer = (outerFlags: number, innerFlags: number, member: Buffer) =>
      faults(
        decoded(sample, ask(avp(code.Outer, [inner([number, member], innerFlags)], { flags: outerFlags }))),
      );
    expect(outer(M, M, unknown)).toEqual(['5001 Outer Inner AVP 70000']);
    expect(outer(M, M, avp(code.Colour, 77))).toEqual(['5004 Outer Inner Colour']);
    for (const member of [unknown, avp(code.Colour, 77)]) {
      expect([outer(0, M, member), outer(M, 0, member), outer(0, 0, member)]).toEqual([[], [], []]);
    }
  });

  test('an undefined Enumerated value without it is delivered as the number', () => {
    for (const name of ['Colour', 'Sparse', 'Wide']) {
      const packet = decoded(sample, ask(avp(code[name], 77, { flags: 0 })));
      expect(packet).toMatchObject({ errors: [], msg: { [name]: 77 } });
    }
  });

  test('a listed AVP is accepted whatever flags it has', () => {
    for (const flags of [0, 0x20, 0x7f]) {
      expect(decoded(sample, ask(avp(1, 'x', { flags })))).toMatchObject({
        errors: [],
        msg: { 'User-Name': 'x' },
      });
    }
  });
});

describe('vendors', () => {
  test('the same code with and without a vendor is two AVPs', () => {
    const bin = ask(avp(1, 9, { vendor: 55_555 }), avp(1, 'name'), avp(1, 'x', { vendor: 7, flags: 0 }));
    expect(decoded(sample, bin)).toMatchObject({
      errors: [],
      msg: { 'Vendor-One': 9, 'User-Name': 'name', AVP: [{ code: 1, vendorId: 7 }] },
    });
  });

  test('codes and vendors are unsigned', () => {
    const packet = decoded(sample, ask(avp(0xfffffff0, 'x', { vendor: 0xfffffff1 })));
    expect(packet.msg.High).toBe('x');
    expect(packet.avps).toMatchObject([{ code: 0xfffffff0, vendorId: 0xfffffff1 }]);
  });
});

describe('arities', () => {
  const counted = (...members: Buffer[]) => avp(code.Counted, members);
  const other = (value: number) => avp(70_000, value, { flags: 0 });

  test('an AVP that may repeat is an array, empty if absent, and another is its value or absent', () => {
    expect(decoded(sample, ask()).msg).toStrictEqual({ Class: [], 'Proxy-Info': [], AVP: [] });
    expect(decoded(sample, ask(avp(25, 'b'), avp(1, 'x'), avp(25, 'a'))).msg).toMatchObject({
      Class: [hex('62'), hex('61')],
      'User-Name': 'x',
    });
  });

  test('AVPs may come in any order', () => {
    const reversed = decoded(accounting, message(Object.values(acrAvps).reverse()));
    expect(reversed.errors).toEqual([]);
    expect(reversed.msg).toEqual(decoded(accounting, acr()).msg);
  });

  test.each([
    ['Accounting-Record-Number', avp(485, 0)],
    ['Origin-Host', avp(264, hex('00'))],
    ['Session-Id', avp(263, '')],
  ] as const)('a missing %s gives 5005 with a zeroed example', (name, example) => {
    expectBlame(accounting, acrWithout(name), `5005 ${name}`, example);
  });

  test('a missing member gives 5005 inside its group', () => {
    const fault = '5005 Vendor-Specific-Application-Id Vendor-Id';
    expectBlame(accounting, acr(avp(260, [avp(259, 3)])), fault, avp(260, [avp(266, 0)]));
  });

  test('fewer than the minimum give 5005', () => {
    expectBlame(sample, ask(counted(number)), '5005 Counted Unsigned32', counted(avp(code.Unsigned32, 0)));
  });

  test('three Origin-Hosts give one 5009, which names the second, and the first is kept', () => {
    const [second, third] = [avp(264, 'second'), avp(264, 'third')];
    const packet = expectBlame(accounting, acr(second, third), '5009 Origin-Host', second);
    expect(packet.msg['Origin-Host']).toBe('client.example.com');
  });

  test('more than a maximum give 5009 with the first one too many', () => {
    const fourth = avp(code.Unsigned32, 4);
    expect(faults(decoded(sample, ask(counted(number, number, number, other(1), other(2)))))).toEqual([]);
    expectBlame(
      sample,
      ask(counted(number, number, number, fourth, number)),
      '5009 Counted Unsigned32',
      counted(fourth),
    );
    expectBlame(
      sample,
      ask(counted(number, number, other(1), other(2), other(3))),
      '5009 Counted AVP 70000',
      counted(other(3)),
    );
  });

  test('an AVP with a maximum of zero gives 5008', () => {
    const time = avp(code.Time, 1);
    expectBlame(sample, ask(counted(number, number, time)), '5008 Counted Time', counted(time));
  });

  test('where there is no AVP rule, a known AVP gives 5008, and an unknown one without M is kept', () => {
    const stray = avp(269, 'stray', { flags: 0 });
    const fault = '5008 Vendor-Specific-Application-Id Product-Name';
    expectBlame(accounting, acr(avp(260, [avp(266, 1), stray])), fault, avp(260, [stray]));
    expect(decoded(sample, ask(avp(code.Closed, [other(1)])))).toMatchObject({
      errors: [],
      msg: { Closed: { AVP: [{ code: 70_000 }] } },
    });
  });
});

describe('AVP Length', () => {
  const broken = [
    ...[0, 5, 7, 400, 0xffffff].map((length) => [avp(85, 60, { length }), avp(85, 0)]),
    [avp(85, 60, { flags: V | M, length: 8 }), avp(85, '', { vendor: 60 })],
    [hex('00000055'), avp(85, 0, { flags: 0 })],
  ] as [Buffer, Buffer][];

  test.each(broken)('that cannot be followed gives 5014 from all that walks AVPs (%#)', (bytes, shown) => {
    const bin = acr(bytes);
    const packet = decoded(accounting, bin);
    expect(packet.errors.map((error: any) => error.code)).toEqual([5014]);
    expect(blamed(accounting, packet)).toEqual(shown);
    expect(packet.msg['Accounting-Record-Number']).toBe(7);
    expect(packet.avps).toHaveLength(7);
    expect(scanRouting(bin).error?.code).toBe(5014);
    expect([findText(bin, 1), resultCodeOf(bin)]).toEqual([undefined, undefined]);
  });

  test.each(broken)('that cannot be followed in a group spoils only that group (%#)', (bytes, shown) => {
    const packet = decoded(accounting, acr(proxyInfo('a', bytes), avp(1, 'x'.repeat(500))));
    expect(packet.errors.map((error: any) => error.code)).toEqual([5014]);
    expect(blamed(accounting, packet)).toEqual(avp(284, [shown]));
    expect(packet.msg['User-Name']).toHaveLength(500);
  });

  test('that hides the rest of a message does not make the rest missing', () => {
    const bin = message([avp(85, 60, { length: 0 }), ...Object.values(acrAvps)]);
    expect(faults(decoded(accounting, bin))).toEqual(['5014 Acct-Interim-Interval']);
  });

  test('that is wrong for the type leaves the next AVP readable, and the bad one is not also missing', () => {
    const { 'Origin-Realm': realm, 'Accounting-Record-Number': _, ...rest } = acrAvps;
    const long = avp(485, hex('010203040506'));
    const packet = expectBlame(
      accounting,
      message([...Object.values(rest), long, realm]),
      '5014 Accounting-Record-Number',
      long,
    );
    expect(packet.msg['Origin-Realm']).toBe('example.com');
  });
});

describe('Failed-AVP', () => {
  test('holds the path to a bad member two groups deep, and nothing else', () => {
    const bad = avp(code.Unsigned32, 'abc');
    const outer = avp(code.Outer, [avp(1, 'name'), inner([number]), inner([avp(code.Colour, 1), bad])]);
    expectBlame(sample, ask(outer), '5014 Outer Inner Unsigned32', avp(code.Outer, [inner([bad])]));
  });

  test.each([
    avp(85, 60, { length: 0 }),
    avp(85, 60, { length: 400 }),
    avp(85, 'abc'),
    avp(1, hex('c328')),
    avp(480, 9),
    avp(284, [avp(280, 'no state')]),
    unknown,
    hex(''),
  ])('in an answer may hold a broken AVP (%#)', (quoted) => {
    const { 'Destination-Realm': _, ...rest } = acrAvps;
    for (const flags of [0x40, 0x60]) {
      const packet = decoded(
        accounting,
        message([avp(279, [quoted]), avp(268, 5014), ...Object.values(rest)], { flags }),
      );
      expect(packet.errors).toEqual([]);
      expect(packet.msg['Result-Code']).toBe(5014);
      expect(packet.msg).toHaveProperty('Failed-AVP');
      expect(packet.avps[0].data).toEqual(quoted);
    }
  });
});

describe('the header', () => {
  const withHeader = (header: Record<string, number>) =>
    decoded(accounting, message(Object.values(acrAvps), header));

  test('has unsigned fields, and reserved flags are ignored', () => {
    const packet = withHeader({ flags: 0xdf, application: 0xfffffffe, hop: 0x9000000a, end: 0xffffffff });
    expect(packet.errors).toEqual([]);
    expect(packet.header).toEqual({
      version: 1,
      length: packet.bin.length,
      commandCode: 271,
      applicationId: 0xfffffffe,
      hopByHopId: 0x9000000a,
      endToEndId: 0xffffffff,
      isRequest: true,
      isProxiable: true,
      isError: false,
      isRetransmitted: true,
    });
  });

  test.each([
    [{ version: 2 }, '5011'],
    [{ length: 20 }, '5015'],
    [{ length: 4000 }, '5015'],
    [{ flags: 0xe0 }, '3008'],
  ])('%o gives %s, and the AVPs still decode', (header, fault) => {
    const packet = withHeader(header);
    expect(faults(packet)).toEqual([fault]);
    expect(packet.msg['Accounting-Record-Number']).toBe(7);
  });

  test('a length that is no multiple of four gives 5015', () => {
    expect(faults(decoded(accounting, acr(avp(1, 'abcde').subarray(0, 13))))).toEqual(['5015']);
  });

  test('an unknown request gives 3001, no msg, and its AVPs as a list', () => {
    const packet = withHeader({ command: 0xfffffe });
    expect([packet.name, packet.msg, faults(packet)]).toEqual([undefined, undefined, ['3001']]);
    expect(packet.avps[1]).toMatchObject({ name: 'Origin-Host', value: 'client.example.com' });
  });

  test("the E bit makes an answer an answer-message, which may hold the command's own AVPs", () => {
    const avps = [avp(264, 'a'), avp(296, 'b'), avp(268, 3006), avp(292, 'aaa://c'), avp(485, 7), unknown];
    const packet = decoded(accounting, message(avps, { flags: 0x60 }));
    expect(packet).toMatchObject({ name: 'answer-message', errors: [], msg: { 'Result-Code': 3006 } });
    expect(packet.msg.AVP[0].value.fqdn).toBe('c');
  });

  test('fewer than 20 bytes are an error to throw', () => {
    for (const bytes of [hex(''), acr().subarray(0, 19), 'text', undefined]) {
      expect(thrownBy(() => decode(base, bytes as any)).code).toBe('decode');
    }
  });
});

test('errors come in wire order with the missing AVPs last, and quote no value', () => {
  const packet = decoded(
    accounting,
    acrWithout('Origin-Realm', avp(1, hex('73656372 6574ff')), avp(70_000, 'secret')),
  );
  expect(packet.errors.map((error: any) => error.message)).toEqual([
    'User-Name is not valid UTF-8',
    'AVP 70000 is unknown and has the M bit',
    'Origin-Realm is missing',
  ]);
});
