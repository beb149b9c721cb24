/** Peers that return on another node, and nodes that stop with work in hand. */
import { clusterNodes } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, gate, track } from '../support/async.js';
import { PACED } from '../support/local-service.js';
import { cca, ccr } from '../support/network.js';
import { awaitedBy } from '../support/raw-peer.js';
import { both, clustered, NODE_TIMEOUT, pair } from './support.js';

const resultOf = ({ msg }: any) => msg['Result-Code'];

describe('a host that dials node b while node a holds its connection', () => {
  async function contested(options = {}, before = (_net: any) => {}) {
    const net = clustered();
    const [a, b] = [await net.node('a'), await net.node('b', options)];
    const [old, fresh] = [await awaitedBy(a, net.clock), await awaitedBy(b, net.clock)];
    await old.dial();
    before(net);
    await fresh.open();
    await fresh.send(fresh.request('CER', fresh.capabilities()));
    return { ...net, a, b, old, fresh };
  }

  test('is refused once the old connection answers a DWR', async () => {
    const { old, fresh, clock } = await contested();
    await clock.advance(2900);
    expect(fresh.names()).toEqual([]);
    await old.reply('DWR');
    expect(resultOf(await fresh.next('CEA'))).toBe(4003);
    await clock.advance(3 * NODE_TIMEOUT);
    expect(old.connected).toBe(true);
  });

  test('takes the place after three seconds of silence, and keeps it', async () => {
    const { old, fresh, clock, b } = await contested();
    await exactlyAfter(clock, 3000, () => !old.connected);
    expect(resultOf(await fresh.next('CEA'))).toBe(2001);
    await clock.advance(3 * NODE_TIMEOUT);
    expect([fresh.connected, b.logs]).toEqual([true, []]);
    old.take();
    await old.open();
    await old.send(old.request('CER', old.capabilities()));
    await fresh.reply('DWR');
    expect(resultOf(await old.next('CEA'))).toBe(4003);
  });

  test('takes the place at once if the DWR brings a reset', async () => {
    const { old, fresh } = await contested();
    await old.close(new Error('read ECONNRESET'));
    expect(resultOf(await fresh.next('CEA'))).toBe(2001);
  });

  test('is refused at once when paced', async () => {
    const { old, fresh } = await contested(PACED);
    expect([fresh.take().map(resultOf), old.names()]).toEqual([[4003], []]);
  });

  test('is refused if node a does not reply', async () => {
    const { old, fresh, clock } = await contested({}, ({ broker }) => broker.freeze('a'));
    await clock.advance(8000);
    expect([fresh.take().map(resultOf), old.connected]).toEqual([[4003], true]);
  });

  test('is refused, and node a is not asked, if its record does not say that it knows challenges', async () => {
    const { broker, clock, node } = clustered();
    const plain = broker.node('a');
    const older = (data: Uint8Array) =>
      Buffer.from(Buffer.from(data).toString('latin1').replace('"challenges"', '"unheard_of"'), 'latin1');
    vi.spyOn(broker, 'node').mockReturnValueOnce({
      ...plain,
      async connect(...args) {
        const connection = await plain.connect(...args);
        const [put, publish] = [connection.put.bind(connection), connection.publish.bind(connection)];
        return Object.assign(connection, {
          put: (key, value, revision) => put(key, older(value), revision),
          publish: (subject, data, replyTo) => publish(subject, older(data), replyTo),
        });
      },
    });
    const [old, fresh] = [await awaitedBy(await node('a'), clock), await awaitedBy(await node('b'), clock)];
    await old.dial();
    expect([resultOf(await fresh.dial()), old.names()]).toEqual([4003, []]);
  });

  test('and gives up leaves no claim behind', async () => {
    const { old, fresh, clock } = await contested();
    await fresh.close();
    await clock.advance(3000);
    old.take();
    expect(resultOf(await old.dial())).toBe(2001);
  });
});

test('a shared peer that has passed on the messages of another host counts as an agent on every node', async () => {
  const { node, clock } = clustered();
  const a = await node('a', both, { handleRequest: { CCR: (request) => cca(request) } });
  const b = await node('b', { ...both, strictDestination: true });
  const proxy = await awaitedBy(a, clock);
  await proxy.dial();
  const call = () => track(b.call('cc', 'CCR', ccr({ 'Destination-Host': 'behind.example.net' })));
  const before = call();
  await proxy.ask(proxy.ccr({ 'Origin-Host': 'behind.example.net' }));
  const after = call();
  await proxy.reply('CCR');
  expect([before.error?.code, after.value?.name]).toEqual(['no_connection', 'CCA']);
});

describe('a node that stops', () => {
  test.each(['a', 'b'])('finishes a call from b on the connection of a, when it is %s', async (name) => {
    const slow = gate();
    const net = await pair((request) => slow.promise.then(() => cca(request)));
    const call = track(net.b.call('cc', 'CCR', ccr()));
    await net.clock.advance();
    const stopped = track(net[name].diameter.stop({ drain: 4000 }));
    await net.clock.advance(3000);
    slow.open();
    await net.clock.advance();
    expect([call.value?.name, net.got.length, stopped.settled]).toEqual(['CCA', 1, true]);
  });

  test.each(['a', 'b'])('finishes a request that a placed on b, when it is %s', async (name) => {
    const { node, clock } = clustered();
    const slow = gate();
    const nodes = {
      a: await node('a', { spawnOpt: clusterNodes({ nodes: ['b'] }) }),
      b: await node('b', {}, { handleRequest: { CCR: (request) => slow.promise.then(() => cca(request)) } }),
    };
    const raw = await awaitedBy(nodes.a, clock);
    await raw.dial();
    await raw.send(raw.ccr());
    track(nodes[name].diameter.stop({ drain: 4000 }));
    await clock.advance(3000);
    slow.open();
    expect(resultOf(await raw.next('CCA'))).toBe(2001);
  });
});
