import { VirtualClock } from 'diameter-actors/testing';
import { expect, test } from 'vitest';
import { gate } from '../support/async.js';
import { cca } from '../support/network.js';
import { bareInStep, ccrBytes, resultIn } from './bare-peer.js';
import { sockets, until } from './support.js';

async function stalled(tcpOptions = {}, transportOptions = {}, handler: any = cca) {
  const clock = new VirtualClock();
  const { server, actors, logs } = sockets({ clock });
  const ocs = await server(tcpOptions, transportOptions, handler);
  const { messages, write } = await bareInStep(ocs.port, clock);
  return { clock, write, messages, logs, isOpen: () => actors('peer').length === 1 };
}

test('an unfinished message is a length error at the second timeout with no new byte', async () => {
  const { clock, write, isOpen, logs } = await stalled();
  await write(ccrBytes(2).subarray(0, 40));
  await clock.advance(1999);
  expect(isOpen()).toBe(true);
  await clock.advance(1);
  expect(isOpen()).toBe(false);
  expect(logs).toMatchObject([{ why: expect.stringContaining('invalid Message Length') }]);
});

test('a message that keeps trickling in is served', async () => {
  const { clock, write, messages } = await stalled({ fragmentTimer: 100 });
  const request = ccrBytes(2);
  for (let at = 0; at < request.length; at += 30) {
    await write(request.subarray(at, at + 30));
    await clock.advance(99);
  }
  expect(resultIn(await until(() => messages[0]))).toBe(2001);
});

test('with lengthErrors: discard, the stream starts afresh after the fragment', async () => {
  const { clock, write, messages } = await stalled({}, { lengthErrors: 'discard' });
  await write(ccrBytes(2).subarray(0, 40));
  await clock.advance(2000);
  await write(ccrBytes(3));
  expect((await until(() => messages[0])).readUInt32BE(12)).toBe(3);
});

test('a fragmentTimer of Infinity waits for ever', async () => {
  const { clock, write, isOpen } = await stalled({ fragmentTimer: Number.POSITIVE_INFINITY });
  await write(ccrBytes(2).subarray(0, 40));
  await clock.advance(20_000);
  expect(isOpen()).toBe(true);
});

test('a message that is unfinished because we paused is not given up', async () => {
  const { open, promise } = gate();
  const slow = (request) => promise.then(() => cca(request));
  const { clock, write, messages, isOpen } = await stalled({}, { limits: { maxUnanswered: 1 } }, slow);
  await write(Buffer.concat([ccrBytes(2), ccrBytes(3), ccrBytes(4).subarray(0, 40)]));
  await write(ccrBytes(4).subarray(40));
  await clock.advance(10_000);
  expect(isOpen()).toBe(true);
  open();
  await until(() => messages.length === 3);
  expect(messages.map(resultIn)).toEqual([2001, 2001, 2001]);
});
