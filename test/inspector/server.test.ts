import { hasSubscribers } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { connect as dial, type Socket } from 'node:net';
import { serveInspector } from 'diameter-actors/inspector';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { watchdogMachine } from '../../actors/watchdog/watchdog-machine.js';
import { Debug } from '../../src/debug/debug.js';
import { sleepOn } from '../support/async.js';
import { cca, flatten, network } from '../support/network.js';
import { inspected } from './support.js';

describe('the limit on connections', () => {
  /** Opens connections one after another. Given a token, each asks once and stays open. */
  async function hold(count: number, port: string, token?: string) {
    const held: Socket[] = [];
    while (held.length < count) {
      const socket = dial(Number(port), '127.0.0.1').on('error', () => {});
      onTestFinished(() => void socket.destroy());
      held.push(socket.resume());
      if (token)
        socket.write(`GET /api/tree HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${token}\r\n\r\n`);
      await once(socket, token ? 'data' : 'connect');
    }
    return held;
  }

  test.each([
    ['are silent', undefined],
    ['give a wrong token', 'wrong'],
  ])('those that %s give way to one with the token, and never displace one', async (_, given) => {
    const { port, token, ask, logs } = await inspected();
    const [owner] = await hold(1, port, token);
    const strangers = await hold(40, port, given);
    expect((await ask('/api/tree')).status).toBe(200);
    await vi.waitFor(() => expect(strangers.map(({ closed }) => closed).indexOf(false)).toBe(10));
    expect(owner!.closed).toBe(false);
    expect(logs[0]).toMatchObject({
      msg: 'The inspector closed a connection',
      why: expect.stringMatching(/no token/),
    });
  });

  test('holds for those with the token too', async () => {
    const { port, token, ask } = await inspected();
    await hold(32, port, token);
    await expect(ask('/api/tree')).rejects.toMatchObject({ code: 'ECONNRESET' });
  });
});

describe('access', () => {
  test('the address is on loopback, with a token of its own', async () => {
    const [one, other] = [await inspected(), await inspected()];
    expect(one.inspector.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}$/);
    expect((await one.ask('/api/tree', { authorization: `Bearer ${other.token}` })).status).toBe(401);
  });

  test('every route needs the token', async () => {
    const { ask, token } = await inspected({ allowKill: true });
    for (const path of [
      '/',
      '/?token=',
      '/?token=x',
      '/api/about',
      '/api/snapshot',
      '/api/snapshot?follow=alice',
      `/api/tree?token=${token}`,
      '//',
    ]) {
      expect((await ask(path, {})).status, path).toBe(401);
    }
    expect((await ask('/api/kill?id=1', {}, 'POST')).status).toBe(401);
    expect((await ask(`/?token=${token}`, {})).status).toBe(200);
  });

  test('a foreign Host or Origin is refused even with the token, and a tunnel is not', async () => {
    const { ask, token, port } = await inspected();
    const status = async (headers: object) =>
      (await ask('/api/tree', { authorization: `Bearer ${token}`, ...headers })).status;
    expect(await status({ host: `rebound.example:${port}` })).toBe(403);
    expect(await status({ host: `127.0.0.1.example:${port}` })).toBe(403);
    expect(await status({ origin: 'https://elsewhere.example' })).toBe(403);
    expect(await status({ origin: 'http://127.0.0.1:1' })).toBe(403);
    expect(await status({ origin: 'null' })).toBe(403);
    expect(await status({ host: 'localhost:9000', origin: 'http://localhost:9000' })).toBe(200);
  });

  test('killing needs allowKill and a POST', async () => {
    const readOnly = await inspected();
    expect((await readOnly.ask('/api/kill?id=2', undefined, 'POST')).status).toBe(403);
    expect(readOnly.diameter.debug.crashes()).toEqual([]);
    const { ask, diameter } = await inspected({ allowKill: true });
    expect((await ask('/api/kill?id=2')).status).toBe(404);
    expect((await ask('/api/kill?id=two', undefined, 'POST')).status).toBe(400);
    expect((await ask('/api/kill?id=9999', undefined, 'POST')).status).toBe(404);
    expect((await ask('/api/kill?id=2', undefined, 'POST')).status).toBe(200);
    expect(diameter.debug.crashes()).toMatchObject([{ id: 2, reason: 'killed' }]);
  });
});

test('/api/tree gives the debug tree, and takes its options', async () => {
  const { ask, diameter } = await inspected();
  expect(JSON.parse((await ask('/api/tree')).text)).toEqual(diameter.debug.tree());
  expect(JSON.parse((await ask('/api/tree?maxActors=1')).text)).toMatchObject({ children: [], omitted: 3 });
  expect(await ask('/api/tree?root=9999')).toMatchObject({
    status: 400,
    text: expect.stringMatching(/9999/),
  });
});

test('the statecharts are those of the machines', async () => {
  const { charts } = JSON.parse((await (await inspected()).ask('/api/about')).text);
  expect(charts.map(({ id }: any) => id)).toEqual(['watchdog', 'capabilities', 'disconnect']);
  expect(charts[0].states.map(({ id }: any) => id)).toEqual(Object.keys(watchdogMachine.states));
  expect(charts[0].edges).toContainEqual({
    from: 'reopen',
    to: 'okay',
    events: ['receiveDwa'],
    rules: ['receiveDwa [lastDwaNeeded]'],
  });
  expect(charts[1].edges.find(({ from }: any) => from === 'exchanging').events).toContain(
    'after capxTimeout',
  );
});

describe('a snapshot', () => {
  test("has each peer's rate, latency and result codes", async () => {
    const CCR = (request: any) => sleepOn(clock, 20).then(() => cca(request));
    const { snapshot, calls, clock }: any = await inspected({}, { handleRequest: { CCR } });
    await snapshot();
    await calls(50);
    await clock.advance(480);
    const { peers, totals } = await snapshot();
    const both = { state: 'okay', median: 20, p99: 20, results: [['2001', 50]] };
    expect(peers).toMatchObject([
      { ...both, service: 'server', host: 'client.example.com', incoming: 100, outgoing: 0 },
      { ...both, service: 'client', host: 'server.example.net', incoming: 0, outgoing: 100 },
    ]);
    expect(totals).toMatchObject({ peers: 2, okay: 2, incoming: 100, outgoing: 100 });
  });

  test('traces only when asked, with nested AVPs, labels and exact 64-bit values', async () => {
    const { snapshot, calls, actors } = await inspected();
    const query = `trace=connection&watchdog=${actors('watchdog', 'client')[0].id}`;
    await snapshot();
    await calls(1);
    expect((await snapshot(query)).trace).toEqual([]);
    await calls(1, { 'Requested-Service-Unit': { 'CC-Total-Octets': 2n ** 64n - 1n } });
    const [sent, received, ...others] = (await snapshot(query)).trace.map(({ packet }: any) => packet);
    expect([sent.direction, sent.name, received.result, others]).toEqual(['send', 'CCR', 2001, []]);
    const avp = (name: string) => sent.avps.find((each: any) => each.name === name);
    expect(avp('CC-Request-Type')).toMatchObject({ value: '1', label: 'INITIAL_REQUEST' });
    expect(avp('CC-Total-Octets')).toMatchObject({ depth: 1, value: '18446744073709551615' });
  });

  test('gives the rules that would accept a faulty message', async () => {
    const { snapshot, calls } = await inspected();
    const query = 'trace=all&traceFilter=recv';
    await snapshot(query);
    await calls(1, { AVP: [{ code: 9999, isMandatory: true, data: Buffer.from('abc') }] });
    const { trace } = await snapshot(query);
    expect(trace.map(({ packet }: any) => packet.tolerate)).toEqual(["{ 'CCR.AVP 9999': true }", undefined]);
  });

  test('finds one subscriber among more messages than it can hold', async () => {
    const { snapshot, calls } = await inspected();
    const query = 'trace=all&traceFilter=Alice+recv+ccr';
    await snapshot(query);
    await calls(300, { 'User-Name': 'bob' });
    await calls(1, { 'User-Name': 'alice' });
    expect((await snapshot(query)).trace).toMatchObject([{ service: 'server', packet: { name: 'CCR' } }]);
  });

  test('is bounded with many peers, lists those in trouble first, and finds any by the filter', async () => {
    const { snapshot, service, server, clock, diameter, actors } = await inspected();
    for (let index = 0; index < 200; index++) {
      await (await service(`gw${index}.example.com`)).addTransport({ connect: server.wire });
    }
    await clock.advance();
    diameter.debug.kill(actors('transport', 'gw199')[0].id);
    await clock.advance();
    const { peers, peersOmitted, tree } = await snapshot();
    expect([peers.length, peersOmitted]).toEqual([200, 201]);
    expect(peers[0]).toMatchObject({ service: 'gw199', state: 'down', host: 'server.example.net' });
    expect(flatten(tree).length).toBeLessThanOrEqual(1000);
    expect((await snapshot('filter=GW198.example')).peers).toMatchObject([{ host: 'gw198.example.com' }]);
  });
});

describe('a slow or absent browser', () => {
  test('is kept a fixed number of messages', async () => {
    const { snapshot, calls } = await inspected();
    await snapshot('trace=all');
    await calls(1000);
    const { trace } = await snapshot('trace=all');
    expect(trace).toHaveLength(101);
    expect(trace.at(-1)).toMatchObject({ type: 'dropped', count: 3900 });
  });

  test('leaves the node unwatched, and only a few can watch at once', async () => {
    const { snapshot, clock, diameter } = await inspected();
    const { system } = Debug.nodeOf(diameter);
    expect(system.observers).toBeUndefined();
    for (let index = 0; index < 20; index++) await snapshot('trace=all', `viewer${index}`);
    expect(system.observers).toHaveLength(2 * 8);
    await clock.advance(5000);
    expect(system.observers).toBeUndefined();
    expect(hasSubscribers('diameter-actors:request:end')).toBe(false);
  });

  test('cannot make answers pile up by asking without reading', async () => {
    const { port, token } = await inspected();
    const socket = dial({ host: '127.0.0.1', port: Number(port) });
    const one = `GET /?token=${token} HTTP/1.1\r\nHost: 127.0.0.1\r\n`;
    socket.write(`${`${one}\r\n`.repeat(99)}${one}Connection: close\r\n\r\n`);
    const statuses = Buffer.concat(await socket.toArray())
      .toString()
      .match(/(?<=^HTTP\/1.1 )\d+/gm)!;
    expect(statuses).toHaveLength(100);
    expect(statuses.filter((status) => status === '200').length).toBeLessThan(5);
  });
});

describe('its life', () => {
  test('ends with close() or with the node, and frees the port', async () => {
    const { inspector, port, diameter, clock, snapshot, ask } = await inspected();
    await expect(serveInspector(diameter, { port: Number(port) })).rejects.toMatchObject({ code: 'listen' });
    await snapshot();
    await inspector.close();
    expect(Debug.nodeOf(diameter).system.observers).toBeUndefined();
    await serveInspector(diameter, { port: Number(port) });
    await clock.run(diameter.stop());
    await expect(ask('/')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await expect(serveInspector(diameter)).rejects.toMatchObject({ code: 'stopped' });
  });

  test('does not begin with wrong options', async () => {
    const { diameter } = network();
    await expect(serveInspector(diameter, { allowkill: true } as any)).rejects.toThrow(/allowKill/);
    await expect(serveInspector(diameter, { host: 'localhost' } as any)).rejects.toThrow(/only on 127.0.0.1/);
  });
});
