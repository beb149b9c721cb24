import { statSync } from 'node:fs';
import { Writable } from 'node:stream';
import { proxy } from 'diameter-actors';
import { readCapture } from 'diameter-actors/capture';
import { describe, expect, test } from 'vitest';
import { Debug } from '../../src/debug/debug.js';
import { drain } from '../support/async.js';
import { folder } from '../support/files.js';
import { ccr, clientAndServer, network, never } from '../support/network.js';
import { awaitedBy, dialledBy } from '../support/raw-peer.js';
import { IMSI, mmeAndHss, record, relayBetween, subscription, VECTOR } from './support.js';

const read = (file: Buffer | string) => drain(readCapture(file)).done;

describe('a capture', () => {
  test('has each message between two services once, with its time, and reads back byte for byte', async () => {
    const { diameter, server, service, connect, clock } = network();
    const seen = drain(diameter.debug.messages({ service: 'client' }));
    const path = folder()('trace.pcapng');
    const written = diameter.debug.capture(path);
    const client = await service('client.example.com');
    await connect(client, await server());
    await clock.advance(1234);
    await clock.run(client.call('cc', 'CCR', ccr({ 'User-Name': 'x'.repeat(200_000) })));
    await clock.run(diameter.stop());
    const result = await written;
    const events = await read(path);
    const summary = ({ time, bin }) => [time, bin.toString('base64')];
    expect(events.slice(0, 4).map(summary)).toEqual(
      seen.entries.slice(0, 4).map(({ time, packet }) => summary({ time, bin: packet.bin })),
    );
    expect(new Set(events.map(({ connection }) => connection)).size).toBe(1);
    expect(result).toEqual({ messages: events.length, dropped: 0, bytes: statSync(path).size, full: false });
    expect(statSync(path).mode & 0o077).toBe(0);
  });

  test("keeps IPv6 addresses and the dialler's port, and gives another port to a connection that would clash", async () => {
    const { diameter, server, clock } = network();
    const ocs = await server();
    const finish = record(diameter);
    for (const port of [4000, 4001]) {
      const raw = await awaitedBy(ocs, clock, {}, `gw${port}.example.com`);
      await raw.open({
        local: { address: '2001:db8::1', port },
        remote: { address: 'fe80::2%eth0', port: 50_000 },
      });
      await raw.ask(raw.request('CER', raw.capabilities()));
    }
    const [first, , second] = await read((await finish()).file);
    expect(first).toMatchObject({
      from: { address: 'fe80::2', port: 50_000 },
      to: { address: '2001:db8::1', port: 3868 },
    });
    expect(second.from.port).not.toBe(50_000);
  });

  test.each([
    [{}, false],
    [{ showSecrets: true }, true],
  ])('of a relay, with %o, has both legs', async (options, shown) => {
    const net = network();
    const { mme, hss, authenticate } = await mmeAndHss(net);
    await relayBetween(net, [mme], [hss]);
    await net.clock.advance();
    const finish = record(net.diameter, { service: 'dra', follow: IMSI, ...options });
    const [answer] = await net.clock.run(Promise.all([authenticate(), authenticate('001019999999999')]));
    const { file } = await finish();
    expect((await read(file)).map(({ header }) => header.isRequest)).toEqual([true, true, false, false]);
    for (const key of Object.values(VECTOR))
      expect([file.includes(key), answer.bin.includes(key)]).toEqual([shown, true]);
  });

  test('counts what it had no room for, and says so in the file', async () => {
    const { diameter, client, clock } = await clientAndServer();
    const finish = record(diameter, { service: 'client', buffer: 2 });
    await clock.run(Promise.all(Array.from({ length: 10 }, () => client.call('cc', 'CCR', ccr()))));
    await clock.advance();
    await clock.run(client.call('cc', 'CCR', ccr()));
    const { messages, dropped, file } = await finish();
    expect(messages + dropped).toBe(22);
    expect(file.toString()).toMatch(/\d+ messages before this one were not recorded/);
    expect(await read(file)).toHaveLength(messages);
  });

  test('ends whole at maxBytes', async () => {
    const { debug, client, clock, diameter } = await clientAndServer();
    const path = folder()('trace.pcapng');
    const written = debug.capture(path, { maxBytes: 2000 });
    for (let count = 0; count < 10; count++) await clock.run(client.call('cc', 'CCR', ccr()));
    const { full, bytes, messages } = await written;
    expect([full, bytes > 1500, bytes <= 2000]).toEqual([true, true, true]);
    expect((await read(path)).map(({ type }) => type)).toEqual(Array(messages).fill('message'));
    expect(Debug.nodeOf(diameter).system.observers).toBeUndefined();
  });

  test('rejects if it cannot write, even with no traffic, and stops watching', async () => {
    const { diameter } = network();
    const { debug } = diameter;
    await expect(debug.capture(folder()('missing/trace.pcapng'))).rejects.toMatchObject({ code: 'ENOENT' });
    const output = new Writable({ write: (_chunk, _encoding, done) => done() });
    setImmediate(() => output.destroy());
    await expect(debug.capture(output)).rejects.toMatchObject({ code: 'ERR_STREAM_PREMATURE_CLOSE' });
    await expect(debug.capture({} as any)).rejects.toThrow(/destination must be a path or a writable stream/);
    await expect(debug.capture('x', { showsecrets: true } as any)).rejects.toThrow(/showSecrets/);
    expect(Debug.nodeOf(diameter).system.observers).toBeUndefined();
  });
});

describe('following', () => {
  const lines = (entries: any[]) =>
    entries.map(({ message, peer }) => `${message.slice(9)} ${peer.split('.')[0]}`);

  test("takes an answer without a Session-Id, and no other request's", async () => {
    const { diameter, service, clock } = network();
    const client = await service('client.example.com');
    const raw = await dialledBy(client, clock);
    const { entries } = drain(diameter.debug.messages({ follow: IMSI }));
    for (const more of [subscription(), { 'Session-Id': 'other' }]) {
      const call = client.call('cc', 'CCR', ccr(more)).catch(() => {});
      await raw.reply('CCR', { 'Session-Id': undefined });
      await call;
    }
    expect(lines(entries)).toEqual(['send raw', 'recv raw']);
  });

  test('takes the far leg of a request whose session and subscriber an agent hides', async () => {
    const net = network();
    const [client, server] = [await net.service('client.example.com'), await net.server()];
    const hide = () => proxy({ request: { set: { 'Session-Id': 'hidden' }, remove: [{ code: 443 }] } });
    await relayBetween(net, [client], [server], hide);
    await net.clock.advance();
    const { entries } = drain(net.diameter.debug.messages({ service: 'dra', follow: IMSI }));
    await net.clock.run(client.call('cc', 'CCR', ccr(subscription())).catch(() => {}));
    expect(lines(entries)).toEqual(['recv client', 'send server', 'recv server', 'send client']);
    expect(entries[1].packet.bin.includes(IMSI)).toBe(false);
  });

  test('takes a request that fails over', async () => {
    const { diameter, service, server, connect, clock, actors } = network();
    const client = await service('client.example.com');
    await connect(client, await server('first.example.net', { handleRequest: { CCR: never } }));
    const { entries } = drain(diameter.debug.messages({ service: 'client', follow: IMSI }));
    const call = client.call('cc', 'CCR', ccr(subscription()));
    await connect(client, await server('second.example.net'));
    diameter.debug.kill(actors('transport', 'first')[0].id);
    await clock.run(call);
    expect(lines(entries)).toEqual(['send first', 'send second', 'recv second']);
  });
});
