import { answerMessage } from 'diameter-actors';
import { describe, expect, it } from 'vitest';
import { eventually } from '../support/async.js';
import {
  aca,
  accountingClient,
  accountingServer,
  acr,
  CER,
  DPR,
  DWR,
  EAGER_WATCHDOG,
  ours,
  successes,
  upTo,
} from './support/nodes.js';
import { otp } from './support/otp.js';
import { tap } from './support/tap.js';

/** Values that are easy to get wrong: text that needs padding, 64 bits, a time after 2036, bytes, groups. */
const VALUES = {
  'User-Name': 'Zoë 東京',
  'Accounting-Sub-Session-Id': 2n ** 64n - 1n,
  'Event-Timestamp': new Date('2040-01-02T03:04:05Z'),
  'Acct-Session-Id': Buffer.from([0xff, 0, 0x80]),
  'Proxy-Info': [
    { 'Proxy-Host': 'a.example.org', 'Proxy-State': Buffer.from('1') },
    { 'Proxy-Host': 'b.example.org', 'Proxy-State': Buffer.from('22') },
  ],
};

const VALUES_IN_OTP = {
  'User-Name': ['Zoë 東京'],
  'Accounting-Sub-Session-Id': ['18446744073709551615'],
  'Event-Timestamp': [
    [
      [2040, 1, 2],
      [3, 4, 5],
    ],
  ],
  'Acct-Session-Id': ['\xff\x00\x80'],
  'Proxy-Info': [
    { 'Proxy-Host': 'a.example.org', 'Proxy-State': '1' },
    { 'Proxy-Host': 'b.example.org', 'Proxy-State': '22' },
  ],
};

const optional = (values: object) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, [value].flat()]));

describe("our client and OTP's server", () => {
  it('go through CER, traffic, our DWR and our DPR', async () => {
    const server = otp('accounting', 'otp.example.net');
    const client = await ours('client.example.com', accountingClient, {
      ...EAGER_WATCHDOG,
      dpaTimeout: 30_000,
    });
    const wire = await tap(await server.listen());
    const peer = await client.dial(wire.port);
    expect(peer.remote).toMatchObject({ 'Product-Name': 'otp-peer', 'Acct-Application-Id': [3] });
    expect(await server.next('up')).toMatchObject({
      host: 'client.example.com',
      addresses: [[127, 0, 0, 1]],
    });

    const answer = await client.call('acct', 'ACR', acr(0, VALUES), { timeout: 60_000 });
    expect(await server.next('request')).toMatchObject({ msg: VALUES_IN_OTP, errors: [] });
    expect(answer.msg).toMatchObject({ ...VALUES, 'Result-Code': 2001, 'Origin-Host': 'otp.example.net' });

    const calls = upTo(200).map((number) => client.call('acct', 'ACR', acr(number), { timeout: 60_000 }));
    expect((await Promise.all(calls)).map(({ msg }) => msg['Accounting-Record-Number'])).toEqual(upTo(200));

    await eventually(() => expect(successes(client, 'resultsReceived', DWR)).toBeGreaterThan(1));
    await client.stop();
    await server.next('down');
    expect(wire.disconnection()).toEqual(['dialler DPR', 'listener DPA 2001']);
    expect(client.logs).toEqual([]);
  });

  it("go through OTP's errors, its request, its DWR and its DPR", async () => {
    const server = otp('accounting', 'otp.example.net', 100);
    const client = await ours('client.example.com', accountingServer());
    await client.dial(await server.listen());
    await server.next('up');

    const unknown = { code: 99_999, isMandatory: true, data: Buffer.from('?') };
    const refused = await client.call('acct', 'ACR', acr(0, { AVP: [unknown] }), { timeout: 60_000 });
    expect(refused.msg).toMatchObject({ 'Result-Code': 5001, 'Failed-AVP': { AVP: [unknown] } });

    const { msg } = await server.call(acr(7, { 'Destination-Realm': 'example.com' }));
    expect(msg).toMatchObject({ 'Origin-Host': 'client.example.com', 'Accounting-Record-Number': 7 });

    await eventually(async () => expect(await server.successes('recv', DWR)).toBeGreaterThan(1));
    await server.disconnect();
    await eventually(() => expect(client.info('connections')).toEqual([]));
    expect(successes(client, 'resultsSent', DPR)).toBe(1);
  });
});

describe("OTP's client and our server", () => {
  it('go through CER, traffic, its DWR and its DPR', async () => {
    const received: any[] = [];
    const handler = (request) => {
      received.push(request.msg);
      return aca(request, VALUES);
    };
    const server = await ours('server.example.net', accountingServer(handler));
    const client = otp('accounting', 'otp.example.com', 100);
    expect(await client.dial(await server.listen())).toMatchObject({ host: 'server.example.net' });
    expect(await client.successes('recv', CER)).toBe(1);

    const answer = await client.call(acr(0, optional(VALUES)));
    expect(received).toMatchObject([{ ...VALUES, 'Origin-Host': 'otp.example.com' }]);
    expect(answer).toMatchObject({ name: 'ACA', msg: { ...VALUES_IN_OTP, 'Result-Code': 2001 }, errors: [] });

    const answers = await Promise.all(upTo(200).map((number) => client.call(acr(number))));
    expect(new Set(answers.map(({ msg }) => msg['Accounting-Record-Number']))).toEqual(new Set(upTo(200)));

    await eventually(async () => expect(await client.successes('recv', DWR)).toBeGreaterThan(1));
    await client.disconnect();
    await eventually(() => expect(server.info('connections')).toEqual([]));
    expect(successes(server, 'resultsSent', DPR)).toBe(1);
    expect(server.logs).toEqual([]);
  });

  it('go through our errors, our DWR and our DPR', async () => {
    const server = await ours(
      'server.example.net',
      accountingServer(() => answerMessage(3004)),
      { ...EAGER_WATCHDOG, dpaTimeout: 30_000 },
    );
    const client = otp('accounting', 'otp.example.com');
    const wire = await tap(await server.listen());
    await client.dial(wire.port);

    const busy = await client.call(acr());
    expect(busy).toMatchObject({ name: 'answer-message', msg: { 'Result-Code': 3004 }, errors: [] });

    await eventually(() => expect(successes(server, 'resultsReceived', DWR)).toBeGreaterThan(1));
    await server.stop();
    await client.next('down');
    expect(wire.disconnection()).toEqual(['listener DPR', 'dialler DPA 2001']);
  });
});
