import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, fail, gate } from '../support/async.js';
import { closedReasons, eventsOf, eventTypes } from '../support/events.js';
import { dialling, listening } from '../support/local-service.js';
import { never } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

describe('capabilitiesCb', () => {
  test('gets the peer, with both sets of capabilities and its transport', async () => {
    const capabilitiesCb = vi.fn(() => 'ok');
    const { raw, local } = await listening({ transport: { capabilitiesCb } });
    await raw.dial();
    const [{ peer }] = eventsOf(local, 'up');
    expect(capabilitiesCb.mock.calls).toEqual([[peer, { service: 'local', upgrading: false }]]);
    expect(peer.transport).toBe(raw.transport);
    expect([peer.local['Product-Name'], peer.remote['Product-Name']]).toEqual(['diameter-actors', 'raw']);
  });

  test.each([
    ['ok', 2001, true],
    [2002, 2002, true],
    ['unknown', 3010, false],
    [5012, 5012, false],
    [4003, 4003, false],
  ])('that returns %s answers %i', async (verdict, resultCode, connected) => {
    for (const callback of [() => verdict, async () => verdict]) {
      const { raw, local } = await listening({ transport: { capabilitiesCb: callback } });
      const { msg, header } = await raw.dial();
      expect([msg['Result-Code'], header.isError, raw.connected]).toEqual([
        resultCode,
        resultCode === 3010,
        connected,
      ]);
      expect(closedReasons(local)).toMatchObject(
        connected ? [] : [{ type: 'refused', resultCode, callback }],
      );
    }
  });

  test("that returns 'discard' closes without a CEA", async () => {
    const { raw, local } = await listening({ transport: { capabilitiesCb: () => 'discard' } });
    await expect(raw.dial()).rejects.toThrow('got nothing');
    expect(raw.connected).toBe(false);
    expect(closedReasons(local)).toMatchObject([{ type: 'refused', resultCode: 'discard' }]);
  });

  test.each([fail, async () => fail(), () => undefined, () => true])(
    'that fails refuses (%#)',
    async (callback) => {
      const { raw, logs } = await listening({ transport: { capabilitiesCb: callback } });
      expect([(await raw.dial()).msg['Result-Code'], raw.connected]).toEqual([5012, false]);
      expect(logs[0]).toMatchObject({ msg: 'A callback failed', callback: 'capabilitiesCb' });
    },
  );

  test('that hangs is cut off by capxTimeout', async () => {
    const { raw, clock, local } = await listening({ transport: { capabilitiesCb: never } });
    await expect(raw.dial()).rejects.toThrow('got nothing');
    await exactlyAfter(clock, 10_000, () => !raw.connected);
    expect(closedReasons(local)).toMatchObject([{ type: 'timeout' }]);
  });

  test('that accepts after the peer has gone opens nothing', async () => {
    const verdict = gate();
    const { raw, clock, local } = await listening({ transport: { capabilitiesCb: () => verdict.promise } });
    await expect(raw.dial()).rejects.toThrow('got nothing');
    await raw.close();
    verdict.open('ok');
    await clock.advance();
    expect(eventTypes(local)).toEqual(['start', 'closed']);
  });

  test("may be a list, asked in order until one does not say 'ok'", async () => {
    const callbacks = [vi.fn(() => 'ok'), vi.fn(() => 3004), vi.fn(() => 'ok')];
    const { raw } = await listening({ transport: { capabilitiesCb: callbacks } });
    expect((await raw.dial()).msg['Result-Code']).toBe(3004);
    expect(callbacks.map(({ mock }) => mock.calls.length)).toEqual([1, 1, 0]);
  });

  test('can refuse a CEA', async () => {
    const { raw, local } = await dialling({ transport: { capabilitiesCb: () => 'unknown' } });
    expect([raw.connected, raw.names()]).toEqual([false, []]);
    expect(closedReasons(local)).toMatchObject([{ type: 'refused', expected: 'CEA', resultCode: 3010 }]);
  });
});

test('verifyOriginHost refuses a peer without a certificate', async () => {
  const { raw } = await listening({ transport: { verifyOriginHost: true } });
  expect((await raw.dial()).msg['Result-Code']).toBe(3010);
});

describe('restrictConnections', () => {
  async function secondCea(restrictConnections: unknown) {
    const net = await listening({ service: { restrictConnections } });
    await net.raw.dial();
    const twin = new RawPeer(net.clock, 'RAW.Example.NET', net.raw);
    await twin.open();
    await twin.send(twin.request('CER', twin.capabilities()));
    for (const dwr of net.raw.take()) await net.raw.send(net.raw.answer(dwr));
    const resultCode = (await twin.next('CEA')).msg['Result-Code'];
    expect([net.raw.connected, twin.connected]).toEqual([true, resultCode === 2001]);
    return { ...net, resultCode, twin };
  }

  test.each([
    [undefined, 4003],
    ['node', 4003],
    ['nodes', 4003],
    [false, 2001],
    [[], 2001],
    [() => false, 2001],
    [() => 'node', 4003],
  ])(
    'of %s answers a second connection from one host, whatever its case, with %i',
    async (given, expected) => {
      expect((await secondCea(given)).resultCode).toBe(expected);
    },
  );

  test.each([fail, () => true, () => undefined])(
    'restricts, and logs, when its function fails (%#)',
    async (given) => {
      const { resultCode, logs } = await secondCea(given);
      expect(resultCode).toBe(4003);
      expect(logs[0]).toMatchObject({ msg: 'A callback failed', callback: 'restrictConnections' });
    },
  );

  test('as a function is asked for each connection', async () => {
    let restriction: unknown = 'node';
    const { twin } = await secondCea(() => restriction);
    restriction = false;
    expect((await twin.dial()).msg['Result-Code']).toBe(2001);
  });

  test('lets a peer back in once it has sent a DPR on its old connection', async () => {
    const { raw, twin } = await secondCea(undefined);
    await raw.ask(raw.request('DPR', { 'Disconnect-Cause': 0 }));
    expect((await twin.dial()).msg['Result-Code']).toBe(2001);
  });

  test('refuses a second connection that we dialled', async () => {
    const { local, clock, raw } = await dialling();
    const twin = new RawPeer(clock);
    await local.addTransport({ connect: twin.wire });
    await twin.accept();
    expect([raw.connected, twin.connected]).toEqual([true, false]);
    expect(closedReasons(local)[0].message).toContain('restrictConnections');
  });
});

describe("a listener's limits", () => {
  const crowd = (raw: RawPeer, clock: any) =>
    ['a', 'b', 'c'].map((name) => new RawPeer(clock, `${name}.example`, raw));

  test.each([
    [undefined, [true, true, true]],
    [2, [true, true, false]],
  ])('maxConnections %s turns the newest away', async (maxConnections, expected) => {
    const { raw, clock } = await listening({ transport: { limits: { maxConnections } } });
    const peers = crowd(raw, clock);
    for (const peer of peers) await peer.open();
    expect(peers.map(({ connected }) => connected)).toEqual(expected);
  });

  test('maxHandshakes closes the oldest that has sent no CER, and spares open connections', async () => {
    const { raw, clock } = await listening({ transport: { limits: { maxHandshakes: 2 } } });
    await raw.dial();
    const peers = crowd(raw, clock);
    for (const peer of peers) await peer.open();
    expect([raw, ...peers].map(({ connected }) => connected)).toEqual([true, false, true, true]);
  });

  test.each([
    [undefined, 60_000, true],
    [undefined, 66_000, false],
    [1000, 1000, false],
  ])('maxCapxLength %s takes a CER with %i bytes of text: %s', async (maxCapxLength, length, connected) => {
    const { raw, local } = await listening({ transport: { limits: { maxCapxLength } } });
    await raw.open();
    await raw.send(raw.request('CER', raw.capabilities({ 'Product-Name': 'x'.repeat(length) })));
    expect(raw.connected).toBe(connected);
    expect(closedReasons(local)).toMatchObject(connected ? [] : [{ type: 'unexpected' }]);
  });
});
