import doic from 'diameter-actors/dictionaries/doic';
import { expect, test, vi } from 'vitest';
import { track } from '../support/async.js';
import { eventsOf } from '../support/events.js';
import { dialling } from '../support/local-service.js';
import { cca, ccr } from '../support/network.js';

const ANSWER = { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };

/** What the handler makes of a CCR with `more`, and the caller of a CCA with it. */
async function decoded(setup: object, more = {}) {
  const handleRequest = vi.fn((_request) => ANSWER);
  const { raw, local } = await dialling({
    ...setup,
    application: { handleRequest, answerErrors: 'callback' },
  });
  expect((await raw.ask(raw.ccr(more))).name).toBe('CCA');
  const call = local.call('cc', 'CCR', ccr());
  await raw.reply('CCR', more);
  expect(eventsOf(local, 'up')[0].peer.host).toBe(raw.host);
  return [handleRequest.mock.calls[0][0], await call];
}

const codes = ({ errors }) => errors.map(({ code }) => code);

test.each([
  [undefined, expect.objectContaining({ 'CC-Request-Type': 1 })],
  ['list', expect.arrayContaining([['CC-Request-Type', 1]])],
  ['none', undefined],
])('decodeFormat %s shapes msg, and leaves avps', async (decodeFormat, msg) => {
  for (const packet of await decoded({ service: { decodeFormat } })) {
    expect(packet.msg).toEqual(msg);
    expect(packet.avps).toContainEqual(expect.objectContaining({ name: 'CC-Request-Type', value: 1 }));
  }
});

test.each([
  [undefined, 'raw.example.net'],
  [false, Buffer.from('raw.example.net')],
])('stringDecode %s decides what text decodes to', async (stringDecode, host) => {
  for (const { msg } of await decoded({ service: { stringDecode } }))
    expect(msg['Origin-Host']).toEqual(host);
});

test.each([
  [undefined, true, true],
  [false, false, false],
  ['encode', true, false],
  ['decode', false, true],
])('strictArities %s checks at encode: %s, and at decode: %s', async (strictArities, atEncode, atDecode) => {
  for (const packet of await decoded({ service: { strictArities } }, { 'CC-Request-Type': undefined })) {
    expect([codes(packet), packet.msg['CC-Request-Number']]).toEqual(atDecode ? [[5005], 0] : [[], [0]]);
  }
  const { local, clock } = await dialling({ service: { strictArities } });
  const call = track(local.call('cc', 'CCR', {}));
  await clock.advance();
  expect(call.error?.code).toBe(atEncode ? 'encode' : undefined);
});

test.each([
  [{}, [5001]],
  [{ service: { strictMbit: false } }, []],
  [{ transport: { strictMbit: false } }, []],
  [{ service: { strictMbit: false }, transport: { strictMbit: true } }, [5001]],
  [{ service: { strictMbit: false }, transport: { strictMbit: undefined } }, []],
])(
  "strictMbit in %j, where a transport's option wins over its service's, gives %j",
  async (setup, expected) => {
    const more = { AVP: [{ code: 99_999, isMandatory: true, data: Buffer.alloc(4) }] };
    for (const packet of await decoded(setup, more)) expect(codes(packet)).toEqual(expected);
  },
);

test.each(['service', 'transport', 'nowhere'])(
  'avpDictionaries on the %s decide whether other AVPs have names',
  async (where) => {
    const setup = { [where]: { avpDictionaries: [doic] } };
    const known = where !== 'nowhere';
    for (const { msg } of await decoded(setup, { AVP: [{ code: 627, data: Buffer.from([0, 0, 0, 25]) }] })) {
      expect([msg.AVP[0].name, msg.AVP[0].value]).toEqual(
        known ? ['OC-Reduction-Percentage', 25] : [undefined, undefined],
      );
    }
    const { local, raw, clock } = await dialling(setup);
    const call = track(
      local.call('cc', 'CCR', ccr({ AVP: [{ name: 'OC-Reduction-Percentage', value: 25 }] })),
    );
    await clock.advance();
    expect([call.error?.code, raw.take()[0]?.msg.AVP[0].code]).toEqual(
      known ? [undefined, 627] : ['encode', undefined],
    );
  },
);

test.each([
  [undefined, ['CCA', 'CCA']],
  [1000, ['CCA']],
])('incomingMaxlen %s discards only what is longer', async (incomingMaxlen, expected) => {
  const { raw } = await dialling({ transport: { incomingMaxlen } });
  const sized = (length: number) => raw.ccr({ 'User-Name': 'x'.repeat(length - raw.ccr().length - 8) });
  await raw.send(sized(1004), sized(1000));
  expect([raw.names(), raw.connected]).toEqual([expected, true]);
});

test.each([
  [undefined, false, []],
  ['discard', true, [2001]],
  ['handle', true, [5015, 2001]],
])(
  'lengthErrors %s leaves the connection open: %s, and answers %j',
  async (lengthErrors, connected, expected) => {
    const { raw } = await dialling({ transport: { lengthErrors } });
    await raw.send(Buffer.concat([raw.ccr(), Buffer.alloc(4)]), Buffer.alloc(7), raw.ccr());
    expect([raw.connected, raw.take().map(({ msg }) => msg['Result-Code'])]).toEqual([connected, expected]);
  },
);

test.each([
  [
    'maxGroupDepth',
    1,
    { 'Multiple-Services-Credit-Control': [{ 'Requested-Service-Unit': { 'CC-Time': 1 } }] },
  ],
  ['maxAvps', 20, { 'Route-Record': Array(20).fill('hop') }],
])('limits.%s refuses a request that the default accepts', async (limit, value, more) => {
  const resultWith = async (setup: object) => {
    const { raw } = await dialling(setup);
    return (await raw.ask(raw.ccr(more))).msg['Result-Code'];
  };
  expect(await resultWith({})).toBe(2001);
  expect(await resultWith({ service: { limits: { [limit]: value } }, transport: { limits: {} } })).toBe(5012);
});

test('limits.maxErrors and limits.maxErrorAnswerBytes bound what a faulty request costs', async () => {
  const more = { AVP: Array(5).fill({ code: 99_999, isMandatory: true, data: Buffer.alloc(2000) }) };
  const cost = async (limits: object) => {
    const handleRequest = vi.fn((request) => cca(request));
    const { raw } = await dialling({ application: { handleRequest }, transport: { limits } });
    const { bin } = await raw.ask(raw.ccr(more));
    return [handleRequest.mock.calls[0][0].errors.length, bin.length > 500];
  };
  expect([await cost({}), await cost({ maxErrors: 2, maxErrorAnswerBytes: 500 })]).toEqual([
    [5, true],
    [2, false],
  ]);
});
