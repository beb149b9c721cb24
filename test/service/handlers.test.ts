import { answerMessage, discard, reply, retry } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import baseRfc3588 from 'diameter-actors/dictionaries/base-rfc3588';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, fail, gate } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { cca, ccr, never } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

const serving = (handleRequest: unknown, more = {}) => dialling({ application: { handleRequest, ...more } });
const summary = ({ name, msg }) => `${name} ${msg['Result-Code']}`;
const MISSING = { 'Service-Context-Id': undefined };
const PROXIES = ['one', 'two'].map((name) => ({
  'Proxy-Host': `${name}.example`,
  'Proxy-State': Buffer.from(name),
}));

/** A CCR with another command code or application id. */
function disguised(raw: any, { commandCode = 272, applicationId = 4 }) {
  const bin = raw.ccr({ 'Proxy-Info': PROXIES });
  bin.writeUIntBE(commandCode, 5, 3);
  bin.writeUInt32BE(applicationId, 8);
  return bin;
}

describe('handleRequest', () => {
  test("gets the request and its peer, and its answer has the request's identifiers, session and data", async () => {
    const CCR = vi.fn(async (request) => cca(request));
    const { raw, local } = await serving({ CCR });
    const header = { hopByHopId: 0x9000000a, endToEndId: 5 };
    const message = raw.ccr(
      { 'Session-Id': 'mine', 'Destination-Realm': 'unrouted.example', 'Proxy-Info': PROXIES },
      header,
    );
    await raw.send({ message, transportData: 9 });
    expect(CCR.mock.calls).toMatchObject([
      [
        { name: 'CCR', transportData: 9 },
        { service: 'local', peer: await local.waitForPeer() },
      ],
    ]);
    expect(await raw.next('CCA')).toMatchObject({
      header: { ...header, isProxiable: true },
      msg: { 'Session-Id': 'mine', 'Origin-Host': 'local.example.com', 'Proxy-Info': PROXIES },
      transportData: 9,
    });
  });

  test('answers on the connection that the request came by, whatever realm it is from', async () => {
    const { raw, local, clock } = await dialling();
    const other = await dialledBy(local, clock, {}, 'b.example.org');
    await raw.send(
      raw.ccr({ 'Origin-Host': other.host, 'Origin-Realm': 'example.org' }),
      raw.ccr({ 'Origin-Realm': 'nowhere' }),
    );
    expect([raw.names(), other.names()]).toEqual([['CCA', 'CCA'], []]);
  });

  test('that is slow holds up no other request', async () => {
    const slow = gate();
    const CCR = async (request) => {
      if (request.msg['CC-Request-Number'] === 0) await slow.promise;
      return cca(request);
    };
    const { raw } = await serving({ CCR });
    await raw.send(raw.ccr(), raw.ccr({ 'CC-Request-Number': 1 }));
    expect((await raw.next()).msg['CC-Request-Number']).toBe(1);
    slow.open();
    expect((await raw.next()).msg['CC-Request-Number']).toBe(0);
  });

  test.each([
    ['throws', fail],
    ['rejects', async () => fail()],
    ['returns nothing', () => {}],
    ['returns what cannot be encoded', () => ({ 'Result-Code': 'fine' })],
    ['returns retry()', () => retry()],
    ['returns answerMessage(2001)', () => answerMessage(2001)],
  ])('that %s gets 5012, which tells the peer nothing of the cause', async (_, CCR) => {
    const { raw, logs } = await serving({ CCR });
    const answer = await raw.ask(raw.ccr());
    expect([summary(answer), answer.msg['Error-Message'], raw.names()]).toEqual(['CCA 5012', undefined, []]);
    expect(logs).toMatchObject([{ msg: 'A callback failed', callback: 'handleRequest', peer: raw.host }]);
  });

  test('that outlasts callbackTimeout gets 5012, and its late result is dropped', async () => {
    const late = gate();
    const { raw, clock } = await dialling({
      application: { handleRequest: { CCR: (request) => late.promise.then(() => cca(request)) } },
      service: { callbackTimeout: 700 },
    });
    await raw.send(raw.ccr());
    await exactlyAfter(clock, 700, () => raw.take().map(summary).join() === 'CCA 5012');
    late.open();
    await clock.advance();
    expect(raw.names()).toEqual([]);
  });

  test('that hangs ends with its connection', async () => {
    const { raw, actors } = await serving({ CCR: never });
    await raw.send(raw.ccr());
    expect(actors('handler')).toHaveLength(1);
    await raw.close();
    expect(actors('handler')).toEqual([]);
  });

  test.each([
    [{ commandCode: 999 }, 3001],
    [{ commandCode: 999, applicationId: 0 }, 3001],
    [{ applicationId: 77 }, 3007],
  ])('is not asked about %j, which gets %i with both Proxy-Infos in order', async (header, resultCode) => {
    const handleRequest = vi.fn();
    const { raw } = await serving(handleRequest);
    expect(await raw.ask(disguised(raw, header))).toMatchObject({
      header: { applicationId: 4, ...header, isError: true },
      msg: { 'Result-Code': resultCode, 'Proxy-Info': PROXIES },
    });
    expect(handleRequest).not.toHaveBeenCalled();
  });

  test.each([undefined, { RAR: fail }])('that is missing leaves 3001 (%#)', async (handleRequest) => {
    const { raw } = await serving(handleRequest);
    expect(summary(await raw.ask(raw.ccr()))).toBe('answer-message 3001');
  });
});

describe('an action', () => {
  test.each([
    [(request, options) => reply(cca(request), options), ['evalPacket CCA', 'eval'], ['CCA 2001']],
    [
      (_, options) => answerMessage(3004, options),
      ['evalPacket answer-message', 'eval'],
      ['answer-message 3004'],
    ],
    [(_, options) => discard({ eval: options.eval }), ['eval'], []],
  ])('runs evalPacket and then eval, and survives their failure (%#)', async (act, expected, answers) => {
    const order: string[] = [];
    const options = {
      eval: () => order.push('eval') && fail(),
      evalPacket: async ({ name }) => order.push(`evalPacket ${name}`) && fail(),
    };
    const { raw, logs } = await serving({ CCR: (request) => act(request, options) });
    await raw.send(raw.ccr());
    expect([order, raw.take().map(summary), logs.length]).toEqual([expected, answers, expected.length]);
  });

  test('reply() sets header fields and transportData', async () => {
    const options = { header: { isProxiable: false, commandCode: 1 }, transportData: 'other' };
    const { raw } = await serving({ CCR: (request) => reply(cca(request), options) });
    expect(await raw.ask(raw.ccr())).toMatchObject({
      header: { isProxiable: false, commandCode: 272 },
      transportData: 'other',
    });
  });

  test.each([
    [undefined, 5005, 1],
    [[], 5005, 1],
    [false, 2001, 0],
    [[{ code: 5004 }], 5004, 0],
  ])('reply() with errors %j answers a faulty request with %i', async (errors, resultCode, failed) => {
    const { raw } = await serving((request) => reply(cca(request), { errors }));
    const { msg } = await raw.ask(raw.ccr(MISSING));
    expect([msg['Result-Code'], msg['Failed-AVP'].length]).toEqual([resultCode, failed]);
  });

  test("answerMessage() takes Failed-AVP from the request's matching error", async () => {
    const { raw } = await serving(() => answerMessage(5005, { errorMessage: 'why' }));
    expect((await raw.ask(raw.ccr(MISSING))).msg).toMatchObject({
      'Result-Code': 5005,
      'Error-Message': 'why',
      'Failed-AVP': { AVP: [{ code: 461 }] },
    });
  });
});

describe('requestErrors', () => {
  async function outcomes(common: unknown, cc: object) {
    const applications = {
      cc: { dictionary: creditControl, ...cc },
      ...(common ? { common: { dictionary: common } } : {}),
    };
    const { raw } = await dialling({ service: { applications } });
    const answers = [await raw.ask(disguised(raw, { commandCode: 999 })), await raw.ask(raw.ccr(MISSING))];
    return answers.map(summary).join(', ');
  }
  const busy = () => answerMessage(3004);

  test.each([
    [undefined, undefined, 'answer-message 3001, answer-message 3004'],
    ['answer_3xxx', base, 'answer-message 3001, answer-message 3004'],
    ['answer', undefined, 'answer-message 3001, answer-message 5005'],
    ['answer', base, 'answer-message 3001, answer-message 5005'],
    ['answer', baseRfc3588, 'answer-message 3001, answer-message 3004'],
    ['callback', undefined, 'answer-message 3004, answer-message 3004'],
  ])(
    'of %s decides which faulty requests reach the one handler (%#)',
    async (requestErrors, common, expected) => {
      expect(await outcomes(common, { requestErrors, handleRequest: busy })).toBe(expected);
    },
  );

  test('never lets a faulty request reach a handler given by name', async () => {
    const cc = { requestErrors: 'callback', handleRequest: { CCR: busy } };
    expect(await outcomes(undefined, cc)).toBe('answer-message 3001, CCA 5005');
    expect(await outcomes(baseRfc3588, cc)).toBe('answer-message 3001, CCA 5005');
  });
});

describe("with RFC 3588's common dictionary", () => {
  const service = (CCR: unknown) => ({
    applications: {
      common: { dictionary: baseRfc3588 },
      cc: { dictionary: creditControl, handleRequest: { CCR } },
    },
  });

  test('answerMessage() with 5xxx fails, and the 5012 has no E bit', async () => {
    const { raw, logs } = await dialling({ service: service(() => answerMessage(5030)) });
    expect(summary(await raw.ask(raw.ccr()))).toBe('CCA 5012');
    expect(logs[0].err.message).toContain('RFC 3588 allows only 3xxx');
  });

  test.each([
    [['cc'], 'tcp'],
    [['cc', 'common'], 'sctp'],
  ])('on a transport with applications %j, a DiameterURI defaults to %s', async (applications, expected) => {
    const { raw, local } = await dialling({ service: service(fail), transport: { applications } });
    const call = local.call('cc', 'CCR', ccr());
    await raw.reply('CCR', {
      AVP: [{ code: 292, isMandatory: true, data: Buffer.from('aaa://ocs.example') }],
    });
    expect((await call).msg['Redirect-Host'][0].transport).toBe(expected);
  });
});
