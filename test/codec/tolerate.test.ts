import { decode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import s6a from 'diameter-actors/dictionaries/s6a';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  codecFor,
  compileTolerance,
  formatRules,
  toleranceFor,
  toleratedIn,
} from '../../dictionaries/codec/index.js';
import { bundled } from '../bundled/dictionaries.js';
import { arbitraryMessage } from '../support/arbitrary-message.js';
import { decoded, faults, origin, thrownBy } from './checks.js';
import { mutated } from './damage.js';
import { ask, code, dictionaryOf, many, optional, sample } from './sample.js';
import { misshapen } from './shape.js';
import { acr, acrWithout, avp, M, message, proxyInfo, u32, withCode } from './wire.js';

const tolerated = (packet: any) => faults({ errors: toleratedIn(packet) });
const inner = (flags: number, ...members: Buffer[]) => avp(code.Inner, members, { flags, vendor: 55_555 });

/** The packet, which must have no errors. */
function accepted(dictionary: any, bin: Buffer, tolerate: object, options = {}) {
  const packet = decoded(dictionary, bin, { tolerate, ...options });
  expect(packet.errors).toEqual([]);
  return packet;
}

describe('true', () => {
  test('keeps the first occurrence, and puts the others under AVP raw', () => {
    const packet = accepted(accounting, acr(avp(264, 'b'), avp(264, 'c')), { 'ACR.Origin-Host': true });
    expect(packet.msg['Origin-Host']).toBe('client.example.com');
    expect(packet.msg.AVP.map(({ data, value }: any) => [`${data}`, value])).toEqual([
      ['b', undefined],
      ['c', undefined],
    ]);
    expect(tolerated(packet)).toEqual(['5009 Origin-Host']);
  });

  test('keeps every occurrence in an array, however many or few', () => {
    for (const values of [[], [1], [1, 2, 3, 4, 5]]) {
      const bin = ask(
        avp(
          code.Counted,
          values.map((value) => avp(code.Unsigned32, value)),
        ),
      );
      expect(accepted(sample, bin, { 'Ask.Counted.Unsigned32': true }).msg.Counted.Unsigned32).toEqual(
        values,
      );
    }
  });

  test('puts a value that does not decode under AVP, and takes the next that does', () => {
    const bin = acrWithout('Accounting-Record-Number', avp(485, 'x'), avp(485, 3));
    const { msg } = accepted(accounting, bin, { 'ACR.Accounting-Record-Number': true });
    expect(msg).toMatchObject({
      'Accounting-Record-Number': 3,
      AVP: [{ code: 485, data: Buffer.from('x') }],
    });
  });

  test('keeps an Enumerated value that the dictionary lacks', () => {
    expect(accepted(sample, ask(avp(code.Colour, 9)), { 'Ask.Colour': true }).msg.Colour).toBe(9);
  });

  test('accepts one unknown AVP by its numbers, or any by AVP', () => {
    const bin = acr(avp(9000, 1), avp(9000, 1, { vendor: 7 }));
    const tolerate = { 'ACR.AVP 9000 of vendor 7': true };
    expect(faults(decoded(accounting, bin, { tolerate }))).toEqual(['5001 AVP 9000']);
    expect(accepted(accounting, bin, { 'ACR.AVP': true }).msg.AVP).toHaveLength(2);
  });

  test('on a group, sets it aside for a fault inside that no deeper rule accepts', () => {
    const bin = ask(avp(code.Outer, [inner(M)]));
    expect(accepted(sample, bin, { 'Ask.Outer': true }).msg).toMatchObject({ AVP: [{ name: 'Outer' }] });
    const { msg } = accepted(sample, bin, { 'Ask.Outer': true, 'Ask.Outer.Inner.Unsigned32': { use: 5 } });
    expect(msg).toMatchObject({ Outer: { Inner: [{ Unsigned32: 5 }] }, AVP: [] });
  });

  test('does not accept a required AVP without a value, which the type of msg promises', () => {
    const tolerate = { 'ACR.Accounting-Record-Number': true };
    const [absent, unreadable] = [[], [avp(485, 'x')]].map((more) =>
      decoded(accounting, acrWithout('Accounting-Record-Number', ...more), { tolerate }),
    );
    expect([faults(absent), tolerated(absent)]).toEqual([['5005 Accounting-Record-Number'], []]);
    expect([faults(unreadable), tolerated(unreadable)]).toEqual([['5014 Accounting-Record-Number'], []]);
  });

  test('accepts nothing at another path or in another message', () => {
    const tolerate = { 'ACA.Origin-Host': true, 'ACR.Proxy-Info.Origin-Host': true };
    expect(faults(decoded(accounting, acr(avp(264, 'b')), { tolerate }))).toEqual(['5009 Origin-Host']);
  });

  test('hides no error behind maxErrors tolerated faults, and lifts no limit on AVPs', () => {
    const bin = acr(...Array(40).fill(avp(1, Buffer.of(0xff))), avp(9000, 1));
    const packet = decoded(accounting, bin, { tolerate: { 'ACR.User-Name': true } });
    expect([faults(packet), toleratedIn(packet).length]).toEqual([['5001 AVP 9000'], 32]);
    const crowded = ask(avp(code.Outer, Array(9).fill(inner(M))));
    expect(faults(decoded(sample, crowded, { tolerate: { 'Ask.Outer': true }, maxAvps: 5 }))).toContain(
      '5012',
    );
  });
});

describe('use', () => {
  const tolerate = { 'ACR.Origin-Host': { use: 'a.example' } };

  test('stands in for a required AVP that is absent or unreadable, and for no other', () => {
    const hostOf = (bin: Buffer) => accepted(accounting, bin, tolerate).msg['Origin-Host'];
    expect(hostOf(acrWithout('Origin-Host'))).toBe('a.example');
    expect(hostOf(acrWithout('Origin-Host', avp(264, '')))).toBe('a.example');
    expect(hostOf(acr(avp(264, '')))).toBe('client.example.com');
  });

  test('stands in for an optional AVP only if it is unreadable', () => {
    const rules = { 'Ask.Colour': { use: 1 } };
    expect(accepted(sample, ask(avp(code.Colour, 9)), rules).msg).toMatchObject({
      Colour: 1,
      AVP: [{ data: u32(9) }],
    });
    expect(accepted(sample, ask(), rules).msg).not.toHaveProperty('Colour');
  });

  test('takes the format of the rest of msg', () => {
    const bin = acrWithout('Origin-Host', avp(264, ''));
    const msgWith = (options: object) => accepted(accounting, bin, tolerate, options).msg;
    expect(msgWith({ stringDecode: false })['Origin-Host']).toEqual(Buffer.from('a.example'));
    expect(msgWith({ strictArities: false })['Origin-Host']).toEqual(['a.example']);
    expect(msgWith({ decodeFormat: 'list' })).toContainEqual(['Origin-Host', 'a.example']);
    expect(msgWith({ decodeFormat: 'none' })).toBeUndefined();
  });

  test('gives each message its own copy of a group, completed to its type', () => {
    const dictionary = dictionaryOf([], [many('Proxy-Info', 1)]);
    const use = { 'Proxy-Host': 'h', 'Proxy-State': Buffer.from('s') };
    const tolerance = compileTolerance({ 'Ask.Proxy-Info': { use } }, [dictionary], 'tolerate');
    const read = () => (codecFor(dictionary).decode(ask(), undefined, tolerance).msg as any)['Proxy-Info'];
    use['Proxy-State'].fill(0);
    read()[0]['Proxy-State'].fill(0);
    expect(read()).toEqual([{ 'Proxy-Host': 'h', 'Proxy-State': Buffer.from('s'), AVP: [] }]);
  });

  test('mends an optional group that would be ignored', () => {
    const packet = accepted(sample, ask(inner(0)), { 'Ask.Inner.Unsigned32': { use: 5 } });
    expect([packet.msg.Inner.Unsigned32, tolerated(packet)]).toEqual([5, ['5005 Inner Unsigned32']]);
  });
});

describe('the answer to a tolerated request', () => {
  const msg = { 'Result-Code': 2001, 'Accounting-Record-Type': 2, 'Accounting-Record-Number': 7 };
  const answerTo = (bin: Buffer, rules: object) =>
    codecFor(accounting).encodeAnswer(accepted(accounting, bin, rules), 'ACA', msg, origin);

  test('copies only a sound Session-Id and Proxy-Info', () => {
    const bin = acrWithout(
      'Session-Id',
      avp(263, Buffer.of(0xff)),
      avp(263, 's'),
      avp(284, []),
      proxyInfo('p'),
    );
    const answer = answerTo(bin, { 'ACR.Session-Id': true, 'ACR.Proxy-Info': true });
    expect([withCode(answer, 263), withCode(answer, 284)]).toEqual([[avp(263, 's')], [proxyInfo('p')]]);
  });

  test('has the Session-Id that a rule gave the request', () => {
    const answer = answerTo(acrWithout('Session-Id'), { 'ACR.Session-Id': { use: 'none' } });
    expect(withCode(answer, 263)).toEqual([avp(263, 'none')]);
  });
});

test.each<[unknown, string]>([
  [() => ({}), 'tolerate must be an object of rules'],
  [{ 'CRC.Origin-Host': true }, 'has a message named "CRC"; did you mean'],
  [{ 'Origin-Host': true }, 'a path starts with one'],
  [{ CCR: true }, 'a path goes on to an AVP'],
  [
    { 'CCR.Orign-Host': true },
    'tolerate["CCR.Orign-Host"]: CCR has no AVP named "Orign-Host"; did you mean "Origin-Host"?',
  ],
  [{ 'CCR.Origin-Host.Class': true }, 'Origin-Host is not a Grouped AVP'],
  [{ 'CCR.AVP 9.Class': true }, 'a path ends at AVP 9'],
  [{ 'CCR.AVP 416': true }, 'did you mean "CC-Request-Type"?'],
  [{ 'CCR.AVP 4294967296': true }, '32 bits'],
  [{ 'CCR.Origin-Host': false }, 'must be true or { use: value }, got false'],
  [{ 'CCR.Origin-Host': { value: 'a' } }, 'must be true or { use: value }'],
  [
    { 'CCR.Auth-Application-Id': { use: '4' } },
    '.use: Cannot encode Auth-Application-Id: expected an Unsigned32',
  ],
  [{ 'CCR.Proxy-Info': { use: { 'Proxy-Host': 'h' } } }, 'at Proxy-State: this required AVP is missing'],
  [{ 'CCR.AVP 9': { use: 1 } }, 'only an AVP with a name'],
])('wrong rules are an option error: %j', (tolerate: any, text) => {
  const error = thrownBy(() => decode(creditControl, acr(), { tolerate }));
  expect([error.code, error.message]).toEqual(['invalid_option', expect.stringContaining(text)]);
});

test('a name in a path may have dots', () => {
  const dictionary = dictionaryOf(
    [{ name: 'IEEE-802.1', code: 5000, type: 'Unsigned32', flags: M }],
    [optional('IEEE-802.1')],
  );
  const bin = ask(avp(5000, 'x'));
  expect(toleranceFor(decode(dictionary, bin))).toEqual({ 'Ask.IEEE-802.1': true });
  accepted(dictionary, bin, { 'Ask.IEEE-802.1': true });
});

describe('toleranceFor', () => {
  test('gives no rule for a sound message, a group that is ignored, or a fault in the header', () => {
    expect(toleranceFor(decode(sample, ask(inner(0), avp(9000, 1, { flags: 0 }))))).toEqual({});
    expect(toleranceFor(decode(accounting, acr().fill(2, 0, 1)))).toEqual({});
  });

  test('takes values from the dictionary, and never makes an answer a success', () => {
    const rules = toleranceFor(decode(gx, message([], { command: 272 })));
    expect(rules).toMatchObject({
      'CCR.Auth-Application-Id': { use: 16777238 },
      'CCR.Session-Id': { use: '' },
    });
    const answer = decode(base, message([], { command: 280, flags: 0 }));
    expect(toleranceFor(answer)['DWA.Result-Code']).toEqual({ use: 5012 });
  });

  test('has a value for every AVP that a bundled message requires', () => {
    for (const dictionary of Object.values(bundled).filter(({ id }) => id !== undefined)) {
      for (const { code: command, flags, rules } of dictionary.messages.filter((each: any) => each.code)) {
        const bin = message([], { command, flags });
        const { msg } = accepted(dictionary, bin, toleranceFor(decode(dictionary, bin)));
        expect(misshapen(dictionary, rules, msg)).toEqual([]);
      }
    }
  });

  test('sees past maxErrors, and covers a crowd of unknown AVPs with one rule', () => {
    const bin = acrWithout(
      'Origin-Realm',
      ...Array.from({ length: 500 }, (_, index) => avp(9000 + index, 1)),
    );
    const rules = toleranceFor(decode(accounting, bin));
    expect(rules).toEqual({ 'ACR.AVP': true, 'ACR.Origin-Realm': { use: 'unknown.invalid' } });
    accepted(accounting, bin, rules);
  });

  test('includes the rules that are already in use', () => {
    const packet = decode(accounting, acr(avp(264, 'b'), avp(9000, 1)), {
      tolerate: { 'ACR.Origin-Host': true },
    });
    expect(toleranceFor(packet)).toEqual({ 'ACR.Origin-Host': true, 'ACR.AVP 9000': true });
  });

  test('refuses a copy of a packet', () => {
    expect(thrownBy(() => toleranceFor({ ...decode(accounting, acr(avp(9000, 1))) })).code).toBe(
      'invalid_option',
    );
  });

  test.each(Object.entries({ sample, creditControl, gx, s6a }))(
    'accepts a damaged message of %s, and no message that its rules accept is out of shape',
    (_, dictionary) => {
      const choice = fc.noBias(fc.nat());
      const edits = fc.array(fc.tuple(choice, choice, choice), { minLength: 1, maxLength: 6 });
      const messages = arbitraryMessage(dictionary, { density: 0.15 });
      const codec = codecFor(dictionary);
      let mended = 0;
      fc.assert(
        fc.property(messages, edits, edits, ({ name, msg }, ...changes) => {
          const valid = codec.encodeAlone(name, msg, {});
          const bins = [changes[0], changes.flat()].map((each) => mutated(codec.decode(valid), each));
          const tolerate = toleranceFor(codec.decode(bins[0]!));
          const packets = bins.map((bin) => decoded(dictionary, bin, { tolerate }));
          const isUnframed = ({ path, message }: any) =>
            path.length === 0 || (path.length === 1 && /beyond the end/.test(message));
          if (!packets[0].errors.some(isUnframed)) expect(packets[0].errors).toEqual([]);
          for (const packet of packets.filter((each) => each.msg && each.errors.length === 0)) {
            const definer = packet.name === 'answer-message' ? base : dictionary;
            const { rules } = definer.messages.find((each) => each.name === packet.name)!;
            expect(misshapen(definer, rules, packet.msg)).toEqual([]);
            mended += Math.sign(toleratedIn(packet).length);
          }
        }),
        { seed: Number(process.env.SEED ?? 6733), numRuns: Number(process.env.RUNS ?? 200) },
      );
      expect(mended).toBeGreaterThan(20);
    },
  );
});

describe('formatRules', () => {
  const evaluated = (text: string) => new Function(`return ${text}`)();

  test('gives one line of JavaScript in plain ASCII', () => {
    expect(formatRules({ 'CCR.A': true, 'CCR.B': { use: 4 } })).toBe(
      "{ 'CCR.A': true, 'CCR.B': { use: 4 } }",
    );
    const use = { a: 5n, 'b-c': [new Date(0), Buffer.from('xy')], ['__proto__']: "it's\\\n\u001b\u2028" };
    const text = formatRules({ "X.it's": { use } });
    expect(text).toMatch(/^[ -~]+$/);
    expect(evaluated(text)).toEqual({ "X.it's": { use } });
  });

  test('counts the rules that a long line has no room for', () => {
    const text = formatRules(
      Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`X.${index}`, true])),
    );
    expect(text.length).toBeLessThan(8300);
    expect(text).toContain(`/* and ${5000 - Object.keys(evaluated(text)).length} more */`);
  });
});
