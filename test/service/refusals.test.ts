import { runInThisContext } from 'node:vm';
import { relay } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { extended, patched } from '../agents/support.js';
import { avp } from '../codec/wire.js';
import { fail, track } from '../support/async.js';
import { dialling, diallingMany } from '../support/local-service.js';
import { cca, ccr } from '../support/network.js';

const NO_CONTEXT = { 'Service-Context-Id': undefined };
const quiet = { watchdogTimer: 3_600_000 };

describe('the log', () => {
  test.each([
    ['by name', { CCR: (request) => cca(request) }],
    ['for every request', (request) => cca(request)],
  ])('gives each fault, and rules that accept the request, with a handler %s', async (_, handleRequest) => {
    const faulty = (raw) => extended(raw.ccr({ ...NO_CONTEXT, 'User-Name': ['a', 'b'] }), avp(99_999, 1));
    const { raw, logs } = await dialling({ application: { handleRequest } });
    const { msg } = await raw.ask(faulty(raw));
    expect(logs).toMatchObject([
      {
        level: 40,
        msg: 'A request was refused',
        peer: raw.host,
        command: 'CCR',
        resultCode: msg['Result-Code'],
      },
    ]);
    expect(logs[0].faults.toSorted()).toEqual(
      [/^5001.*99999/, /^5005.*Service-Context-Id/, /^5009.*User-Name/].map((each) =>
        expect.stringMatching(each),
      ),
    );
    const mended = await dialling({ service: { tolerate: runInThisContext(`(${logs[0].tolerate})`) } });
    expect((await mended.raw.ask(faulty(mended.raw))).msg['Result-Code']).toBe(2001);
  });

  test.each([
    [3001, (raw) => patched(raw.ccr(), 7, 99), 'no handler'],
    [3007, (raw) => patched(raw.ccr(), 11, 77), 'not negotiated'],
    [3005, (raw) => raw.ccr({ 'Route-Record': ['local.example.com'] }), 'Route-Record'],
  ])('says why a request got %i', async (resultCode, request, words) => {
    const { raw, logs } = await dialling({ application: { handleRequest: { CCR: () => relay() } } });
    await raw.ask(request(raw));
    expect(logs).toMatchObject([{ resultCode, why: expect.stringContaining(words) }]);
  });

  test('has an answer that fails its call, with its own result code', async () => {
    const { raw, local, logs } = await dialling();
    track(local.call('cc', 'CCR', ccr()));
    await raw.reply('CCR', { 'CC-Request-Number': undefined });
    expect(logs).toMatchObject([
      {
        msg: 'An answer failed its call',
        command: 'CCA',
        resultCode: 2001,
        tolerate: expect.stringContaining('CCA.CC-Request-Number'),
      },
    ]);
  });

  test('has the first of each kind from each peer, and later the count of repeats', async () => {
    const { raws, logs, clock } = await diallingMany(['a.example.net', 'b.example.net'], { service: quiet });
    const [a, b] = raws;
    for (const raw of [a, a, a, b]) await raw.ask(raw.ccr(NO_CONTEXT));
    await a.ask(a.ccr({ 'Destination-Realm': undefined }));
    await clock.advance(60_000);
    await a.ask(a.ccr(NO_CONTEXT));
    expect(logs.map(({ peer, repeats }) => [peer[0], repeats])).toEqual([
      ['a', undefined],
      ['b', undefined],
      ['a', undefined],
      ['a', 2],
    ]);
  });

  test('is bounded for a peer that invents faults, and still has room for another peer', async () => {
    const { raws, logs } = await diallingMany(['a.example.net', 'b.example.net']);
    const [a, b] = raws;
    await a.send(...Array.from({ length: 300 }, (_, n) => extended(a.ccr(), avp(90_000 + n, 1))));
    await b.send(b.ccr(NO_CONTEXT));
    expect([a.take().length, logs.length, logs.at(-1).peer]).toEqual([300, 34, b.host]);
  });

  test('has a short record for a request with very many faults', async () => {
    const { raw, logs } = await dialling();
    await raw.ask(extended(raw.ccr(), ...Array.from({ length: 3000 }, (_, n) => avp(90_000 + n, 1))));
    expect(JSON.stringify(logs[0]).length).toBeLessThan(32_000);
  });

  test('holds no value of an AVP', async () => {
    const { raw, local, logs } = await dialling();
    const secret = '4479001';
    const faults = [
      [avp(1, secret), avp(1, secret)],
      [avp(1, Buffer.concat([Buffer.from(secret), Buffer.of(0xff)]))],
      [avp(99_999, secret)],
      [avp(443, [avp(450, Number(secret)), avp(444, secret)])],
      [avp(55, secret)],
    ];
    for (const avps of faults) {
      await raw.ask(extended(raw.ccr({ 'Session-Id': secret }), ...avps));
    }
    track(local.call('cc', 'CCR', ccr()));
    await raw.send(extended(raw.answer(await raw.next('CCR')), avp(418, Number(secret))));
    expect(logs).toHaveLength(faults.length + 1);
    expect(JSON.stringify(logs)).not.toContain(secret);
  });
});

describe("the stack's own 5xxx", () => {
  const request = { 'CC-Request-Type': 2, 'CC-Request-Number': 7 };

  test.each([
    [5005, NO_CONTEXT],
    [5012, {}],
  ])("%i is the command's answer, with the request's type and number", async (code, more) => {
    const { raw } = await dialling({ application: { handleRequest: { CCR: fail } } });
    expect(await raw.ask(raw.ccr({ ...request, ...more }))).toMatchObject({
      name: 'CCA',
      errors: [],
      header: { isError: false },
      msg: { 'Result-Code': code, ...request },
    });
  });

  test.each([
    ["with requestErrors: 'answer'", { requestErrors: 'answer' }, NO_CONTEXT, 5005],
    ['when the request lacks what the answer needs', {}, { 'CC-Request-Type': undefined }, 5005],
  ])('is an answer-message %s', async (_, application, more, code) => {
    const { raw } = await dialling({ application });
    expect(await raw.ask(raw.ccr(more))).toMatchObject({
      name: 'answer-message',
      errors: [],
      msg: { 'Result-Code': code },
    });
  });
});
