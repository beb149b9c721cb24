import { defineTransport, memory } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { Debug } from '../../src/debug/debug.js';
import { drain } from '../support/async.js';
import { ccr, clientAndServer, flatten, network, never } from '../support/network.js';

describe('the tree', () => {
  test('is plain JSON of a fixed shape, and whole while it is small', async () => {
    const { debug } = await clientAndServer();
    const tree = debug.tree();
    expect(JSON.parse(JSON.stringify(tree))).toStrictEqual(tree);
    for (const actor of flatten(tree)) {
      expect(Object.keys(actor)).toEqual(['id', 'kind', 'name', 'state', 'mailbox', 'restarts', 'children']);
    }
    expect(debug.tree({ maxActors: flatten(tree).length })).toEqual(tree);
  });

  test('never has more than maxActors, and accounts for every child', async () => {
    const { debug } = await clientAndServer();
    for (let maxActors = 1; maxActors < 20; maxActors++) {
      const shown = flatten(debug.tree({ maxActors }));
      expect(shown.length).toBeLessThanOrEqual(maxActors);
      for (const { id, children, omitted = 0 } of shown) {
        expect(children.length + omitted).toBe(debug.actor(id)!.childCount);
      }
    }
  });

  test('cuts 100,000 pending requests, and keeps everything else', async () => {
    const { diameter, service, server, connect, actors } = network();
    const client = await service(
      'client.example.com',
      { pickPeer: never },
      { limits: { maxPendingCalls: 1e5 } },
    );
    await connect(client, await server());
    for (let count = 0; count < 100_000; count++) client.call('cc', 'CCR', ccr()).catch(() => {});
    const shown = flatten(diameter.debug.tree());
    const requests = shown.find(({ omitted }) => omitted);
    expect(shown).toHaveLength(5000);
    expect(requests.children.length + requests.omitted).toBe(100_000);
    expect(actors('transport')).toHaveLength(2);
    expect(diameter.debug.text()).toContain(`└─ … ${requests.omitted} more`);
    expect(diameter.debug.tree({ root: requests.id, maxActors: 200_000 }).children).toHaveLength(100_000);
  });

  test('reads as text', async () => {
    const { debug } = await clientAndServer();
    const text = debug.text({ root: debug.tree().children[1]!.id }).replace(/ <\d+>|memory\S*/g, '');
    expect(text.split('\n')).toEqual([
      'service:server running',
      expect.stringMatching(/^├─ service .*running$/),
      '├─ requests running',
      '└─ transport:1 listening',
      '   └─ watchdog client.example.com okay',
      '      └─ peer client.example.com open',
      '         └─ transport  connected',
    ]);
  });

  test("keeps a peer's name from acting on a terminal, or filling it", async () => {
    const { debug } = await clientAndServer({}, `client.\x1b[2J\n\u202e\x9b${'x'.repeat(5000)}`);
    const lines = debug.text().split('\n');
    expect(lines).toHaveLength(flatten(debug.tree()).length);
    expect(lines.join('')).toContain('client.\ufffd[2J\ufffd\ufffd\ufffdxxx');
    expect(Math.max(...lines.map(({ length }) => length))).toBeLessThan(400);
  });

  test('names a wrong option or id', async () => {
    const { debug } = await clientAndServer();
    expect(() => debug.tree({ maxActor: 1 } as any)).toThrow(/maxActors/);
    expect(() => debug.tree({ root: 9999 })).toThrow('No living actor has the id 9999');
    expect(() => debug.kill('3' as any)).toThrow(/id must be an integer/);
    expect(debug.actor(9999)).toBeUndefined();
    expect(debug.kill(9999)).toBe(false);
  });
});

test("an actor's detail has its statecharts, counts, uptime and last exit", async () => {
  const { debug, actors, clock } = await clientAndServer();
  expect(debug.actor(actors('peer', 'client')[0].id)).toMatchObject({
    service: 'client',
    peer: 'server.example.net',
    statecharts: { capabilities: 'open', disconnect: 'open' },
    childCount: 1,
  });
  debug.kill(actors('watchdog', 'client')[0].id);
  await clock.advance(1500);
  const detail = debug.actor(actors('watchdog', 'client')[0].id)!;
  expect(detail).toMatchObject({ restarts: 1, lastExit: 'killed', uptime: 1500, mailbox: 0 });
  expect(detail.statecharts).toEqual({ watchdog: detail.state });
  expect(detail.handled).toBeGreaterThan(0);
});

describe('events', () => {
  test('tell of exits, transitions, spawns and restarts, and end with the node', async () => {
    const { debug, actors, clock, diameter } = await clientAndServer();
    const { entries, done } = drain(debug.events());
    const [transport] = actors('transport', 'client');
    debug.kill(transport.id);
    await clock.advance(200_000);
    expect(entries[0]).toMatchObject({ type: 'exit', id: transport.id, reason: 'killed', crashed: true });
    const states = entries.filter(({ chart, service }) => chart === 'watchdog' && service === 'client');
    expect(states.map(({ to }) => to)).toEqual(['down', 'reopen', 'okay']);
    expect(states[0].peer).toBe('server.example.net');
    expect(entries).toContainEqual(expect.objectContaining({ type: 'spawn', kind: 'transport' }));
    debug.kill(actors('config')[0].id);
    await clock.advance();
    expect(entries.at(-1)).toMatchObject({ type: 'restart', kind: 'config', restarts: 1 });
    await clock.run(diameter.stop());
    await done;
    expect(await debug.events().next()).toEqual({ done: true, value: undefined });
  });

  test('leave out requests and handlers unless asked', async () => {
    const { debug, client, clock } = await clientAndServer();
    const [quiet, all] = [drain(debug.events()), drain(debug.events({ requests: true }))];
    await clock.run(client.call('cc', 'CCR', ccr()));
    expect(quiet.entries).toEqual([]);
    expect(all.entries.map(({ type, kind }) => `${type} ${kind}`)).toEqual([
      'spawn request',
      'spawn handler',
      'exit handler',
      'exit request',
    ]);
  });
});

describe('tracing', () => {
  test("shows a peer's Diameter messages, decoded", async () => {
    const { debug, client, clock } = await clientAndServer();
    const { entries } = drain(debug.messages({ peer: 'CLIENT.example.com' }));
    await clock.run(client.call('cc', 'CCR', ccr()));
    expect(entries.map(({ text }) => text.replace(/ hop-by-hop=0x[\da-f]{8} bytes=\d+/, ''))).toEqual([
      '<diameter, recv, CCR application=4>',
      '<diameter, send, CCA result=2001 application=4>',
    ]);
    expect(entries[0]).toMatchObject({ service: 'server', peer: 'client.example.com' });
    expect(entries[0].packet.msg['Service-Context-Id']).toBe('32251@3gpp.org');
  });

  test.each([
    [{}, 'Session-Timeout', []],
    [{ strictMbit: true }, 'Session-Timeout', [5001]],
    [{}, 'unknown', [5001]],
    [{ strictMbit: false }, 'unknown', []],
    [{ tolerate: { 'CCR.AVP 9999': true } }, 'unknown', []],
    [{ tolerate: () => ({ 'CCR.AVP 9999': true }), decodeFormat: 'list' }, 'unknown', []],
  ])('finds the faults that a service with %o finds in an AVP that is %s', async (options, kind, codes) => {
    const { diameter, server, service, connect, clock } = network();
    const client = await service('client.example.com');
    await connect(client, await server('server.example.net', { handleRequest: never }, options));
    const { entries } = drain(diameter.debug.messages({ service: 'server' }));
    const AVP = [{ code: kind === 'unknown' ? 9999 : 27, isMandatory: true, data: Buffer.alloc(4) }];
    await clock.run(client.call('cc', 'CCR', ccr({ AVP })).catch(() => {}));
    const [{ packet }] = entries;
    expect([packet.errors.map(({ code }: any) => code), packet.msg['CC-Request-Type']]).toEqual([codes, 1]);
  });

  test('shows a mailbox until its actor ends', async () => {
    const { debug, actors, clock } = await clientAndServer();
    const [{ id }] = actors('watchdog', 'client');
    const { entries, done } = drain(debug.trace(id));
    await clock.advance(31_000);
    debug.kill(id);
    await done;
    expect(entries.map(({ text }) => text)).toContain('<watchdog, timer>');
  });

  test('counts what a slow reader misses', async () => {
    const { debug, client, clock } = await clientAndServer();
    const stream = debug.messages({ service: 'client', buffer: 3 });
    for (let count = 0; count < 10; count++) await clock.run(client.call('cc', 'CCR', ccr()));
    const { entries } = drain(stream);
    await clock.advance();
    expect(entries.map(({ type }) => type)).toEqual(['message', 'message', 'message', 'dropped']);
    expect(entries[3].count).toBe(17);
  });

  test('holds a bounded number of bytes', async () => {
    const { debug, client, clock } = await clientAndServer();
    const stream = debug.messages({ service: 'client' });
    const large = ccr({ 'User-Name': 'x'.repeat(500_000) });
    for (let count = 0; count < 20; count++) await clock.run(client.call('cc', 'CCR', large));
    const { entries } = drain(stream);
    await clock.advance();
    expect(entries.filter(({ packet }) => packet?.name === 'CCR')).toHaveLength(9);
  });

  test('leaves no observer behind, however a stream ends', async () => {
    const { debug, diameter, actors } = await clientAndServer();
    const { system } = Debug.nodeOf(diameter);
    const abort = new AbortController();
    const [{ id }] = actors('transport');
    const streams = [debug.events(), debug.messages({ signal: abort.signal }), debug.trace(id)];
    debug.events({ signal: AbortSignal.abort() });
    expect(system.observers).toHaveLength(3);
    await streams[0]!.return!();
    abort.abort();
    debug.kill(id);
    expect(system.observers).toBeUndefined();
  });

  test("never shows a transport's options or private messages", async () => {
    const { diameter, service, server, clock, actors } = network();
    const { debug } = diameter;
    const secret = {
      type: 'key.loaded',
      key: 'BEGIN PRIVATE KEY',
      message: Buffer.from('BEGIN PRIVATE KEY'),
    };
    const connect = (self: any) => {
      self.after(10, secret);
      return () => {};
    };
    const client = await service('client.example.com');
    await server();
    const events = drain(debug.events());
    await client.addTransport({ connect: defineTransport({ name: 'vault', connect }), private: secret });
    await client.addTransport({ listen: memory(), private: secret });
    await clock.advance();
    const trace = drain(debug.trace(actors('transport', 'client')[0].id));
    await clock.advance(10);
    expect(trace.entries.map(({ text }) => text)).toEqual(['<key, loaded>']);
    const details = flatten(debug.tree()).map(({ id }) => debug.actor(id));
    expect(JSON.stringify([debug, debug.tree(), details, events.entries, trace.entries])).not.toContain(
      'PRIVATE',
    );
  });
});

describe('crashes', () => {
  test('list kills and failed handlers, newest first, with repeats counted', async () => {
    const CCR = () => Promise.reject(new Error('The ledger is closed'));
    const { debug, client, clock, actors } = await clientAndServer({ handleRequest: { CCR } });
    for (let count = 0; count < 3; count++) await clock.run(client.call('cc', 'CCR', ccr()));
    debug.kill(actors('transport', 'client')[0].id);
    expect(debug.crashes()).toMatchObject([
      { kind: 'transport', service: 'client', peer: 'server.example.net', reason: 'killed', count: 1 },
      { kind: 'handler', name: 'CCR', reason: 'error: The ledger is closed', count: 3 },
    ]);
    expect(debug.crashes()[1]!.stack).toContain('debug.test.ts');
  });

  test('are bounded', async () => {
    let failures = 0;
    const CCR = () => Promise.reject(new Error(`Failure ${++failures}`));
    const { debug, client, clock } = await clientAndServer({ handleRequest: { CCR } });
    await clock.run(Promise.all(Array.from({ length: 150 }, () => client.call('cc', 'CCR', ccr()))));
    expect(debug.crashes()).toHaveLength(100);
    expect(debug.crashes()[0]!.reason).toBe('error: Failure 150');
  });
});
