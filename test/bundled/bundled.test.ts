import { decode, encode } from 'diameter-actors';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { advertisementOf, codecFor, Origin } from '../../dictionaries/codec/index.js';
import { typeCheck } from '../compiler/support.js';
import { arbitraryMsg } from '../support/arbitrary-message.js';
import { bundled, bundledAvps, identityOf, modules } from './dictionaries.js';

const TGPP = 10_415;
const [ETSI, TGPP2, ONE_M2M] = [13_019, 5535, 45_687];
const origin = new Origin('server.example.net', 'example.net');

const applications: Record<
  string,
  [id: number, kind: string, vendorId: number | undefined, supported: number[]]
> = {
  base: [0, 'auth', undefined, []],
  'base-rfc3588': [0, 'auth', undefined, []],
  accounting: [3, 'acct', undefined, []],
  'accounting-rfc3588': [3, 'acct', undefined, []],
  relay: [0xffffffff, 'auth', undefined, []],
  nasreq: [1, 'auth', undefined, []],
  'credit-control': [4, 'auth', undefined, []],
  eap: [5, 'auth', undefined, []],
  ro: [4, 'auth', undefined, [TGPP, TGPP2, ETSI, ONE_M2M]],
  rf: [3, 'acct', undefined, [TGPP, TGPP2, ETSI, ONE_M2M]],
  cx: [16_777_216, 'auth', TGPP, [TGPP, ETSI]],
  sh: [16_777_217, 'auth', TGPP, [TGPP]],
  rx: [16_777_236, 'auth', TGPP, [TGPP, ETSI]],
  gx: [16_777_238, 'auth', TGPP, [TGPP, TGPP2, ETSI]],
  s6a: [16_777_251, 'auth', TGPP, [TGPP]],
  sy: [16_777_302, 'auth', TGPP, [TGPP, ETSI]],
  s13: [16_777_252, 'auth', TGPP, [TGPP]],
  sta: [16_777_250, 'auth', TGPP, [TGPP, ETSI]],
  swm: [16_777_264, 'auth', TGPP, [TGPP, ETSI]],
  swx: [16_777_265, 'auth', TGPP, [TGPP, ETSI]],
  s6b: [16_777_272, 'auth', TGPP, [TGPP]],
  s6c: [16_777_312, 'auth', TGPP, [TGPP]],
  sgd: [16_777_313, 'auth', TGPP, [TGPP]],
  slg: [16_777_255, 'auth', TGPP, [TGPP]],
  slh: [16_777_291, 'auth', TGPP, [TGPP]],
};

test('every bundled dictionary but DOIC is an application', () => {
  expect(Object.keys(bundled).sort()).toEqual([...Object.keys(applications), 'doic'].sort());
  expect(bundled.doic.id).toBeUndefined();
});

test.each(Object.entries(applications))(
  '%s is advertised with its id and vendors',
  (name, [id, kind, vendorId, supported]) => {
    const { supportedVendors, ...rest } = advertisementOf(bundled[name]);
    expect([bundled[name].id, rest, new Set(supportedVendors)]).toEqual([
      id,
      { kind, vendorId },
      new Set(supported),
    ]);
  },
);

/** An arbitrary answer-message may have a success code, which the E bit makes an error. */
const anyResultCode = { 'answer-message.Result-Code': true } as const;

describe.each(Object.entries(bundled).filter(([, { messages }]) => messages.length > 0))(
  '%s',
  (_, dictionary) => {
    const codec = codecFor(dictionary);
    const requests = dictionary.messages.filter(({ flags }: any) => flags & 0x80);
    const samples = (from: any, name: string, density: number, numRuns: number) =>
      fc.sample(arbitraryMsg(from, name, { density }), { seed: 6733, numRuns });

    test('encodes and decodes every message, from the barest to the fullest', () => {
      for (const { name } of dictionary.messages) {
        for (const msg of [...samples(dictionary, name, 0, 1), ...samples(dictionary, name, 1, 2)]) {
          const packet: any = decode(dictionary, encode(dictionary, name, msg).bin, {
            tolerate: anyResultCode,
          });
          expect([packet.name, packet.errors, packet.msg]).toEqual([name, [], msg]);
        }
      }
    });

    test('encodes and decodes every group with all its members', () => {
      for (const { name, rules } of dictionary.avps.filter(({ type }: any) => type === 'Grouped')) {
        const [value] = samples({ ...dictionary, messages: [{ name, rules }] }, name, 1, 1);
        const { avps } = encode(dictionary, { header: {}, avps: [{ name, value }] });
        expect([avps[0]!.name, avps[0]!.value]).toEqual([name, value]);
      }
    });

    test('has an answer to every request, which the stack can use to report a fault', () => {
      for (const { name, code, flags } of requests) {
        const answer = codec.answerTo(code)!;
        expect(answer.flags).toBe(flags & 0x40);
        const [msg] = samples(dictionary, name, 0, 1);
        const request = encode(dictionary, name, {
          ...msg,
          AVP: [{ code: 900_000, isMandatory: true, data: Buffer.of(1) }],
        });
        const report = codec.decode(
          codec.encodeFailure(request, answer.name, {}, origin, request.errors[0]!),
        );
        expect([name, report.errors, report.msg?.['Result-Code']]).toEqual([name, [], 5001]);
      }
    });

    test('takes what agents add to a proxiable request, and returns the Proxy-Info', () => {
      const lists = ({ rules }: any) =>
        rules.filter(({ max }: any) => max === undefined).map(({ name }: any) => name);
      for (const request of requests.filter(({ flags }: any) => flags & 0x40)) {
        expect(lists(request), request.name).toEqual(expect.arrayContaining(['Proxy-Info', 'Route-Record']));
        expect(lists(codec.answerTo(request.code)), request.name).toContain('Proxy-Info');
      }
    });
  },
);

test('a required Vendor-Specific-Application-Id is filled in with the vendor and the id', () => {
  const { msg } = encode(bundled.cx, 'LIR', {
    'Session-Id': 's',
    'Auth-Session-State': 1,
    'Origin-Host': 'icscf.example.com',
    'Origin-Realm': 'example.com',
    'Destination-Realm': 'example.com',
    'Public-Identity': 'sip:user@example.com',
  });
  expect(msg['Vendor-Specific-Application-Id']).toEqual({
    'Vendor-Id': TGPP,
    'Auth-Application-Id': 16_777_216,
  });
});

test('gy is another name for ro', async () => {
  expect({ ...(await import('../../dictionaries/generated/gy.js')) }).toEqual({ ...modules.ro });
});

test('result codes are constants', () => {
  for (const name of ['base', 'base-rfc3588', 'accounting', 'credit-control', 'gx']) {
    expect(modules[name].ResultCode).toMatchObject({
      SUCCESS: 2001,
      TOO_BUSY: 3004,
      NO_COMMON_SECURITY: 5017,
    });
  }
  expect(modules.ro.ResultCode).toMatchObject({ CREDIT_LIMIT_REACHED: 4012, USER_UNKNOWN: 5030 });
  expect(Object.values(modules.s6a.ExperimentalResultCode)).toEqual(expect.arrayContaining([5001, 5420]));
});

test('Framed-IP-Address is four bytes, with no address family', () => {
  for (const name of ['nasreq', 'gx', 'rx']) {
    const avps = [{ name: 'Framed-IP-Address', value: Buffer.of(192, 0, 2, 9) }];
    expect(encode(bundled[name], { header: {}, avps }).bin.toString('hex', 20)).toBe(
      '000000084000000cc0000209',
    );
  }
});

test('the informational AVPs of the base protocol have no M bit', () => {
  const clear = bundled.base.avps.filter(({ flags }: any) => flags === 0).map(({ name }: any) => name);
  expect(clear).toEqual(['Firmware-Revision', 'Product-Name', 'Error-Message', 'Error-Reporting-Host']);
});

test('each AVP is defined once, but for the groups of RFC 8506 that 3GPP extends', () => {
  const seen = new Set<string>();
  const again = bundledAvps().filter((avp) => seen.size === seen.add(identityOf(avp)).size);
  expect(again.map(({ name }) => name).sort()).toEqual([
    'Granted-Service-Unit',
    'Multiple-Services-Credit-Control',
    'Used-Service-Unit',
  ]);
});

test.each(['gx', 'ro', 'rf', 'rx', 's6a', 'cx', 'sh', 'sy'])(
  '%s takes what base protocol stacks add',
  (name) => {
    for (const { name: command, flags, rules } of bundled[name].messages) {
      const added = flags & 0x80 ? [] : ['Error-Message', 'Error-Reporting-Host', 'Route-Record'];
      expect(
        rules.map((rule: any) => rule.name),
        command,
      ).toEqual(expect.arrayContaining(['Origin-State-Id', ...added]));
    }
  },
);

test('every bundled dictionary has declarations that type-check', () => {
  const imports = Object.keys(bundled).map(
    (name, index) => `export { default as d${index} } from 'diameter-actors/dictionaries/${name}';`,
  );
  expect(typeCheck({ 'use.ts': imports.join('\n') })).toBe('');
});
