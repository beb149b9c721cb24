/** What the cluster assumes of its broker, asked of NATS and of the stand-in alike. */
import { nats } from 'diameter-actors/nats';
import { memoryCluster } from 'diameter-actors/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { systemClock } from '../../supervision/clock.js';
import { eventually } from '../support/async.js';
import { file, startBroker } from './support.js';

const nodeTimeout = 2000;
const value = Buffer.from('value');

async function onNats() {
  let server = await startBroker(['-js', '-c', file('nats.conf', 'max_payload: 2048')]);
  const { servers } = server;
  const restart = async () => {
    await server.stop();
    server = await server.restart();
  };
  return { node: (node: string) => nats({ servers, node, nodeTimeout }), restart };
}

async function inMemory() {
  const hub = memoryCluster({ nodeTimeout, maxPayload: 2048 });
  const restart = async () => {
    hub.stop();
    hub.start();
  };
  return { node: (node: string) => hub.node(node), restart };
}

describe.each([
  ['NATS', onNats],
  ['memoryCluster', inMemory],
])('%s', (_name, start) => {
  async function setUp() {
    const { node, restart } = await start();
    const connect = async (name: string) => {
      const broker = await node(name).connect(systemClock);
      onTestFinished(() => broker.close());
      return broker;
    };
    return { a: await connect('a'), b: await connect('b'), connect, restart };
  }

  test('gives a message to every subscriber, and an empty reply if there is none', async () => {
    const { a, b } = await setUp();
    const heard: string[] = [];
    const note = (who: string) => (subject, data) => heard.push(`${who} ${subject} ${data.length}`);
    a.subscribe('x', note('a'));
    a.subscribe('x', note('a again'));
    a.subscribe('inbox', note('a'));
    b.subscribe('x', note('b'));
    b.subscribe('y', note('b'))();
    await b.get('barrier');
    a.publish('x.1', value, 'inbox.1');
    a.publish('x.too.deep', value);
    a.publish('y.1', value, 'inbox.2');
    await eventually(() =>
      expect(heard.sort()).toEqual(['a again x.1 5', 'a inbox.2 0', 'a x.1 5', 'b x.1 5']),
    );
  });

  test('writes only at the expected revision, which is 0 again once the key has expired', async () => {
    const { a, b } = await setUp();
    expect([await a.get('k'), await a.put('k', value, 1)]).toEqual([undefined, undefined]);
    const revisions = await Promise.all([a.put('k', value, 0), b.put('k', value, 0)]);
    expect(revisions.sort()).toEqual([1, undefined]);
    expect([await b.put('k', value, 1), await a.put('k', value, 1)]).toEqual([2, undefined]);
    expect((await a.get('k'))?.revision).toBe(2);
    await eventually(async () => expect(await a.get('k')).toBeUndefined());
    expect([await a.put('k', value, 2), await a.put('k', value, 0)]).toEqual([undefined, 3]);
  });

  test('refuses what is over its limit', async () => {
    const { a } = await setUp();
    a.publish('x.1', Buffer.alloc(a.maxPayload));
    expect(() => a.publish('x.1', Buffer.alloc(a.maxPayload + 1))).toThrow(/payload/i);
    await expect(a.put('k', Buffer.alloc(a.maxPayload + 1))).rejects.toThrow(/payload/i);
    expect(await a.put('k', value)).toBe(1);
  });

  test('ends its connections when it restarts, and begins its revisions afresh', async () => {
    const { a, connect, restart } = await setUp();
    await a.put('k', value);
    await restart();
    await a.closed;
    a.publish('x.1', value);
    await expect(a.get('k')).rejects.toThrow(/closed/);
    expect(await (await connect('a')).put('k', value, 0)).toBe(1);
  });
});
