import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { eventually } from '../support/async.js';
import { cca, ccr } from '../support/network.js';
import { startBroker, startNode, startService } from './support.js';

/** The only ways for a call to end: with one callback at most, and then one result. */
const STORIES = ['answer, resolved', 'failover, rejected with failover', 'rejected with no_connection'];

test('three nodes under traffic lose one to SIGKILL, then their broker; every call settles once', async () => {
  /** The T flag of each arrival at either server, by Session-Id. */
  const arrivals = new Map<string, boolean[]>();
  const server = async (host: string) => {
    const state = { holding: false, held: [] as string[] };
    const CCR = async (request) => {
      const id = request.msg['Session-Id'];
      arrivals.set(id, [...(arrivals.get(id) ?? []), request.header.isRetransmitted]);
      if (state.holding) await new Promise(() => state.held.push(id));
      await sleep(10);
      return cca(request);
    };
    const options = { application: { handleRequest: { CCR } }, watchdogConfig: { okay: 0 } };
    return Object.assign(state, { port: await (await startService(host, options)).listen() });
  };
  const [one, two] = [await server('one.example.net'), await server('two.example.net')];
  const broker = await startBroker();
  const { servers } = broker;
  const startA = () => startNode({ node: 'a', number: 1, servers, serverPort: one.port });
  const [a, b, c] = await Promise.all([
    startA(),
    startNode({ node: 'b', number: 2, servers, serverPort: two.port }),
    startNode({ node: 'c', number: 3, servers }),
  ]);
  const makesProgress = async (node, outcome: string) => {
    const count = () => node.report().outcomes[outcome] ?? 0;
    const before = count();
    await eventually(() =>
      expect(
        count(),
        `${outcome}\n${node.lines.filter((line) => !line.startsWith('report')).join('\n')}`,
      ).toBeGreaterThan(before + 50),
    );
  };

  // Node c has no server of its own, so its calls, and those that it relays, all cross the broker.
  const client = await startService('client.example.org');
  await client.dial(c.port);
  await client.waitForPeer();
  const relayed = async (): Promise<number> =>
    (await client.call('cc', 'CCR', ccr({ 'Session-Id': client.sessionId() }), { timeout: 20_000 })).msg[
      'Result-Code'
    ];
  await makesProgress(c, 'one.example.net');
  await makesProgress(c, 'two.example.net');
  expect(await relayed()).toBe(2001);

  // Node a dies with requests of c's pending. They are sent again through b.
  one.holding = true;
  const heldOfC = () => one.held.filter((id) => id.startsWith('c;'));
  await eventually(() => expect(heldOfC()).toHaveLength(16));
  await a.stop('SIGKILL');
  one.holding = false;
  await eventually(() =>
    expect(heldOfC().map((id) => arrivals.get(id))).toEqual(Array(16).fill([false, true])),
  );
  await eventually(() => expect(c.report()).toMatchObject({ nodes: ['b'], peers: 1 }));
  await makesProgress(c, 'two.example.net');
  expect(c.report().outcomes.failover).toBeUndefined();

  const newA = await startA();
  await makesProgress(c, 'one.example.net');

  // Without the broker, a and b go on with their own servers, and c has none.
  await broker.stop('SIGKILL');
  await makesProgress(c, 'no_connection');
  await Promise.all([makesProgress(newA, 'one.example.net'), makesProgress(b, 'two.example.net')]);
  expect(await relayed()).toBe(3002);

  await broker.restart();
  await eventually(() => expect(c.report()).toMatchObject({ nodes: ['a', 'b'], peers: 2 }));
  await makesProgress(c, 'one.example.net');
  await makesProgress(c, 'two.example.net');
  expect(await relayed()).toBe(2001);

  for (const node of [c, b, newA]) {
    expect((await node.stop('SIGTERM')).status, node.lines.join('\n')).toBe(0);
    const { pendingCalls, stories } = node.report();
    expect(pendingCalls).toBe(0);
    expect(stories).toContain('answer, resolved');
    expect(STORIES).toEqual(expect.arrayContaining(stories));
  }
  // A request that came twice was flagged as a possible duplicate.
  expect([...arrivals.values()].filter((flags) => flags.filter((flag) => !flag).length > 1)).toEqual([]);
});

test('one host gets one connection across processes, and the claim of a killed process expires', async () => {
  const { servers } = await startBroker();
  const nodes = await Promise.all(['a', 'b'].map((node, number) => startNode({ node, number, servers })));
  for (const node of nodes) await eventually(() => expect(node.report().nodes).toHaveLength(1));
  const client = await startService('client.example.org', { restrictConnections: false });
  const refusals: number[] = [];
  client.subscribe(({ type, reason }) => type === 'closed' && refusals.push(reason.resultCode));
  const ports = () => client.info('connections').map(({ remote }) => remote.port);

  await Promise.all(nodes.map(({ port }) => client.dial(port, { connectTimer: 300 })));
  await eventually(() => expect(refusals.slice(0, 3)).toEqual([4003, 4003, 4003]));
  expect(ports()).toHaveLength(1);

  const [holder, other] = nodes[0]!.port === ports()[0] ? nodes : nodes.toReversed();
  await holder!.stop('SIGKILL');
  await eventually(() => expect(ports()).toEqual([other!.port]));
});
