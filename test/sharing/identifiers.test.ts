import { expect, test } from 'vitest';
import { sleepOn } from '../support/async.js';
import { cca, ccr } from '../support/network.js';
import { both, clustered, pair } from './support.js';

test('overlapping sequences are reported, and distinct ones are not', async () => {
  const { node } = clustered();
  const [a, b] = [await node('a', { sequence: [1, 31] }), await node('b', { sequence: [0, 30] })];
  expect([...a.logs, ...b.logs]).toEqual([]);
  await node('c', { sequence: [3, 30] });
  expect(a.logs).toMatchObject([{ msg: expect.stringContaining('overlap'), node: 'c' }]);
  expect(b.logs).toEqual([]);
});

test("two nodes that use one Hop-by-Hop Identifier at once do not get each other's answers", async () => {
  const { a, b, clock, outcome } = await pair(async (request) => {
    await sleepOn(clock, 10);
    return cca(request);
  });
  const send = (from, number) =>
    from.call('cc', { name: 'CCR', msg: ccr({ 'CC-Request-Number': number }), header: { hopByHopId: 7 } });
  const answers = await outcome(Promise.all([send(a, 1), send(b, 2)]));
  expect(answers.map(({ msg, header }) => [msg['CC-Request-Number'], header.hopByHopId])).toEqual([
    [1, 7],
    [2, 7],
  ]);
});

/** Answers come after 100 ms, and every request asks for one Hop-by-Hop Identifier. */
async function colliding() {
  const net = await pair(async (request) => {
    await sleepOn(net.clock, 100);
    return cca(request);
  });
  const send = (from, number, timeout = 1000) => {
    const request = { name: 'CCR', msg: ccr({ 'CC-Request-Number': number }), header: { hopByHopId: 7 } };
    return from.call('cc', request, { timeout }).then(
      ({ msg }) => msg['CC-Request-Number'],
      ({ code }) => code,
    );
  };
  return { ...net, send };
}

test("another node's request does not take an identifier from the connection's own node", async () => {
  const { a, b, send, clock, outcome } = await colliding();
  const theirs = send(b, 1);
  await clock.advance(10);
  expect(await outcome(Promise.all([theirs, send(a, 2)]))).toEqual([1, 2]);
});

test("a late answer to one node's request is not given to another's", async () => {
  const { b, node, send, clock, outcome } = await colliding();
  const c = await node('c', both);
  expect(await outcome(send(b, 1, 50))).toBe('timeout');
  await clock.advance(10);
  expect(await outcome(send(c, 2))).toBe(2);
});

test('two nodes with one name are reported', async () => {
  const { node } = clustered();
  await node('a');
  expect((await node('a')).logs).toMatchObject([{ msg: 'Another node has the same name' }]);
});
