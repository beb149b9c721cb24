import { tcp } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import { describe, expect, test } from 'vitest';
import { exactlyAfter } from '../support/async.js';
import { closedReasons, eventsOf } from '../support/events.js';
import { EVERY_CAPABILITY, listening } from '../support/local-service.js';
import { cca, identity, network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

const RELAY = 0xffffffff;

/** The service has sent its CER, which is unread. */
async function awaitingCea(transportOptions = {}, serviceOptions = {}) {
  const net = network();
  const handleRequest = { CCR: (request) => cca(request) };
  const local = await net.service('local.example.com', { handleRequest }, serviceOptions);
  const raw = new RawPeer(net.clock);
  await local.addTransport({ connect: raw.wire, ...transportOptions });
  return { ...net, local, raw };
}

describe('what we advertise', () => {
  const applications = {
    cc: { dictionary: creditControl },
    acct: { dictionary: accounting },
    gx: { dictionary: gx },
  };

  test('is filled in from the applications', async () => {
    const { raw } = await awaitingCea({}, { applications });
    const { msg, header, errors } = await raw.next('CER');
    expect([errors, header.isProxiable]).toEqual([[], false]);
    expect(msg).toMatchObject({
      ...identity('local.example.com'),
      'Vendor-Id': 0,
      'Product-Name': 'diameter-actors',
      'Auth-Application-Id': [4],
      'Acct-Application-Id': [3],
      'Inband-Security-Id': [],
      'Supported-Vendor-Id': expect.arrayContaining([10415]),
      'Vendor-Specific-Application-Id': [{ 'Vendor-Id': 10415, 'Auth-Application-Id': 16777238 }],
    });
  });

  test("is what the service gave, under what the transport's capabilities give", async () => {
    const capabilities = EVERY_CAPABILITY;
    const own = { 'Origin-Host': 'other.example.com', 'Product-Name': 'transport' };
    const { raw } = await awaitingCea({ capabilities: own }, { capabilities });
    expect((await raw.accept()).msg).toMatchObject({ ...capabilities, ...own });
    expect((await raw.ask(raw.ccr())).msg['Origin-Host']).toBe('other.example.com');
  });

  test("is restricted, with what is served, to the transport's applications", async () => {
    const { raw, local } = await awaitingCea({ applications: ['acct', 'absent'] }, { applications });
    const { msg } = await raw.accept({ 'Acct-Application-Id': [3] });
    expect([msg['Auth-Application-Id'], msg['Acct-Application-Id']]).toEqual([[], [3]]);
    expect(local.info('connections')[0].applications).toEqual(['acct']);
    expect((await raw.ask(raw.ccr())).msg['Result-Code']).toBe(3007);
  });

  test.each([
    [undefined, '127.0.0.1'],
    [['192.0.2.9'], '192.0.2.9'],
  ])("on '::', dialled over IPv4 with Host-IP-Address %j configured, has %s", async (given, expected) => {
    const { service } = network();
    const [ocs, pgw] = [await service('ocs.example.net'), await service('pgw.example.com')];
    const capabilities = { 'Host-IP-Address': given };
    const { address } = await ocs.addTransport({ listen: tcp({ host: '::', port: 0 }), capabilities });
    await pgw.addTransport({ connect: tcp({ host: '127.0.0.1', port: address.port }) });
    expect((await pgw.waitForPeer()).remote['Host-IP-Address']).toEqual([expected]);
  });
});

describe('a CER', () => {
  const inGroup = (vendors: number[]) => ({
    'Auth-Application-Id': [],
    'Vendor-Specific-Application-Id': [{ 'Vendor-Id': vendors, 'Auth-Application-Id': 4 }],
  });

  test.each([
    ['999 and 4', { 'Auth-Application-Id': [999, 4] }],
    ['only relay', { 'Auth-Application-Id': [RELAY] }],
    ['4 in a vendor group', inGroup([10415])],
    ['4 in a group with two Vendor-Ids', inGroup([10415, 193])],
    ['no security', { 'Inband-Security-Id': [0] }],
    ['TLS or no security', { 'Inband-Security-Id': [1, 0] }],
  ])('that offers %s is accepted', async (_, offer) => {
    const { raw, local } = await listening();
    expect((await raw.dial(offer)).msg['Result-Code']).toBe(2001);
    expect((await raw.ask(raw.ccr())).msg['Result-Code']).toBe(2001);
    expect(eventsOf(local, 'up')).toMatchObject([
      { transport: raw.transport, packet: { name: 'CER' }, peer: { host: raw.host, realm: 'example.net' } },
    ]);
  });

  test.each([
    [5010, { 'Auth-Application-Id': [999] }, 'we have 4, and it has 999'],
    [5017, { 'Inband-Security-Id': [1] }, 'No Inband-Security-Id is shared'],
  ])('is refused with %i when nothing is shared', async (resultCode, offer, words) => {
    const { raw, local } = await listening();
    const cea = await raw.dial(offer);
    expect([cea.name, cea.errors, cea.msg['Result-Code'], raw.connected]).toEqual([
      'CEA',
      [],
      resultCode,
      false,
    ]);
    const message = expect.stringContaining(words);
    expect(closedReasons(local)).toMatchObject([
      {
        type: 'refused',
        expected: 'CER',
        resultCode,
        message,
        peer: { host: raw.host },
        packet: { name: 'CER' },
      },
    ]);
  });

  test('with errors gets the error and the AVP at fault', async () => {
    const { raw, local } = await listening();
    const { msg } = await raw.dial({ 'Vendor-Id': undefined });
    expect([msg['Result-Code'], msg['Failed-AVP'].AVP[0].code, raw.connected]).toEqual([5005, 266, false]);
    expect(closedReasons(local)).toMatchObject([{ type: 'invalid', expected: 'CER', resultCode: 5005 }]);
  });

  test('may have a request behind it in the same read, even while a callback decides', async () => {
    const { raw } = await listening({ transport: { capabilitiesCb: async () => 'ok' } });
    await raw.open();
    await raw.send(raw.request('CER', raw.capabilities()), raw.ccr());
    expect(raw.names()).toEqual(['CEA', 'CCA']);
  });

  test('that is refused takes the requests behind it along', async () => {
    const { raw } = await listening({ transport: { capabilitiesCb: () => 5012 } });
    await raw.open();
    await raw.send(raw.request('CER', raw.capabilities()), raw.ccr());
    expect(raw.names()).toEqual(['CEA']);
  });

  test('on an open connection closes it', async () => {
    const { raw, local } = await listening();
    await raw.dial();
    await raw.send(raw.request('CER', raw.capabilities()));
    expect([raw.connected, eventsOf(local, 'down').length]).toEqual([false, 1]);
  });
});

describe('a CEA', () => {
  test('may have a request right behind it', async () => {
    const { raw } = await awaitingCea();
    await raw.send(raw.answer(await raw.next('CER')), raw.ccr());
    expect(raw.names()).toEqual(['CCA']);
  });

  test('with a foreign Hop-by-Hop is discarded, and the right one still counts', async () => {
    const { raw, local } = await awaitingCea();
    const cer = await raw.reply('CER', {}, { hopByHopId: 1 });
    expect([raw.connected, eventsOf(local, 'up')]).toEqual([true, []]);
    await raw.send(raw.answer(cer));
    expect(eventsOf(local, 'up')).toHaveLength(1);
  });

  test.each([
    ['rejected', 5010, { 'Result-Code': 5010, 'Error-Message': 'go\naway' }, 'with 5010 "go\\naway"'],
    ['rejected', 3010, { 'Result-Code': 3010 }, 'refused our CER with 3010'],
    ['rejected', 5010, { 'Result-Code': 5010 }, 'with 5010 (no application is shared)'],
    ['invalid', 5005, { 'Product-Name': undefined }, 'Product-Name'],
    ['refused', 5010, { 'Auth-Application-Id': [5] }, 'No application is shared'],
    ['refused', 5017, { 'Inband-Security-Id': [1] }, 'No Inband-Security-Id'],
  ])('closes the connection as %s with %i', async (type, resultCode, more, words) => {
    const { raw, local } = await awaitingCea();
    await raw.accept(more);
    const message = expect.stringContaining(words);
    expect(closedReasons(local)).toMatchObject([{ type, expected: 'CEA', resultCode, message }]);
    expect([raw.connected, raw.names(), eventsOf(local, 'watchdog')]).toEqual([false, [], []]);
  });

  test.each([
    ['RAW.example.net', []],
    ['other.example.net', [{ type: 'refused', resultCode: 3010 }]],
  ])('is checked against peerHost %s', async (peerHost, reasons) => {
    const { raw, local } = await awaitingCea({ peerHost });
    await raw.accept();
    expect(closedReasons(local)).toMatchObject(reasons);
    expect(raw.connected).toBe(reasons.length === 0);
  });
});

describe.each(['CER', 'CEA'])('while the %s is awaited', (expected) => {
  async function waiting(transport = {}) {
    const net = expected === 'CER' ? await listening({ transport }) : await awaitingCea(transport);
    if (expected === 'CER') await net.raw.open();
    const cer = expected === 'CEA' && (await net.raw.next('CER'));
    const greet = () =>
      net.raw.send(cer ? net.raw.answer(cer) : net.raw.request('CER', net.raw.capabilities()));
    return { ...net, greet };
  }

  test.each([
    [undefined, 10_000],
    [1500, 1500],
  ])('capxTimeout %s closes the connection after %i ms', async (capxTimeout, after) => {
    const { raw, clock, local } = await waiting({ capxTimeout });
    await exactlyAfter(clock, after, () => !raw.connected);
    expect(closedReasons(local)).toMatchObject([{ type: 'timeout', expected }]);
  });

  test('any other message closes the connection, unanswered', async () => {
    const { raw, local } = await waiting();
    await raw.send(raw.request('DWR'));
    expect([raw.connected, raw.names()]).toEqual([false, []]);
    expect(closedReasons(local)).toMatchObject([{ type: 'unexpected', expected }]);
  });

  test('strictCapx: false discards any other message', async () => {
    const { raw, local, greet } = await waiting({ strictCapx: false });
    await raw.send(raw.ccr());
    await greet();
    expect(raw.names()).toEqual(expected === 'CER' ? ['CEA'] : []);
    expect(eventsOf(local, 'up')).toHaveLength(1);
  });

  test("a reset is reported with the transport's error", async () => {
    const { raw, local } = await waiting();
    const error = new Error('read ECONNRESET');
    await raw.close(error);
    expect(closedReasons(local)).toEqual([{ type: 'transport', expected, error, message: error.message }]);
  });
});

test.each([
  [{ 'Supported-Vendor-Id': [0] }, 'Supported-Vendor-Id[0]'],
  [{ 'Vendor-Specific-Application-Id': [{ 'Vendor-Id': 10415 }] }, 'exactly one of'],
  [
    {
      'Vendor-Specific-Application-Id': [
        { 'Vendor-Id': 10415, 'Auth-Application-Id': 4, 'Acct-Application-Id': 3 },
      ],
    },
    'exactly one of',
  ],
])('a service may not advertise %j', async (more, problem) => {
  const capabilities = { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net', ...more };
  await expect(network().service('ocs.example.net', {}, { capabilities })).rejects.toThrow(problem);
});
