import { discard } from 'diameter-actors';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, test, vi } from 'vitest';
import { fail } from '../support/async.js';
import { cca } from '../support/network.js';
import { bare, bareInStep, ccrBytes, cerBytes } from './bare-peer.js';
import { resultOf, sockets, until } from './support.js';

const isApplication = (message: Buffer | false) => message && message.readUInt32BE(8) !== 0;

describe('messageCb', () => {
  test('sees recv, send and ack for an answered request, and an ack of false for a discarded one', async () => {
    const seen: string[] = [];
    const messageCb = (event, message) => {
      seen.push(`${event} ${message ? message.readUInt32BE(12) : message}`);
      return event === 'ack' ? [] : [message];
    };
    const handler = (request) => (request.header.hopByHopId === 3 ? discard() : cca(request));
    const { socket, messages } = await bare((await sockets().server({ messageCb }, {}, handler)).port);
    socket.write(ccrBytes(2));
    await until(() => messages[0]);
    socket.write(ccrBytes(3));
    await until(() => seen.length === 8);
    expect(seen).toEqual(['recv 1', 'send 1', 'ack 1', 'recv 2', 'send 2', 'ack 2', 'recv 3', 'ack false']);
  });

  test('can drop a message, send one back, and pass on several', async () => {
    const echo = ccrBytes(99);
    const actions = {
      2: [],
      3: ['send', echo, 'recv', ccrBytes(4), { message: ccrBytes(5), transportData: 'mine' }],
    };
    const messageCb = (event, message) =>
      event === 'ack' ? [] : (event === 'recv' && actions[message.readUInt32BE(12)]) || [message];
    const handler = vi.fn(cca);
    const { socket, messages } = await bare((await sockets().server({ messageCb }, {}, handler)).port);
    socket.write(Buffer.concat([ccrBytes(2), ccrBytes(3)]));
    await until(() => messages.length === 3);
    expect(messages.map((each) => each.readUInt32BE(12))).toEqual([99, 4, 5]);
    expect(handler.mock.calls.map(([request]) => request.transportData)).toEqual([undefined, 'mine']);
  });

  test('stops and restarts reading, with a callback of its own for each connection', async () => {
    const counting = (open: number) => (event, message) => {
      if (!isApplication(message) || event === 'send') return event === 'ack' ? [] : [message];
      return event === 'recv' ? [message, false, counting(open + 1)] : [open === 1, counting(open - 1)];
    };
    const waiting: (() => void)[] = [];
    const slow = (request) => new Promise((resolve) => waiting.push(() => resolve(cca(request))));
    const clock = new VirtualClock();
    const { server, client } = sockets({ clock });
    const ocs = await server({ messageCb: counting(0) }, {}, slow);
    const { write } = await bareInStep(ocs.port, clock);
    await write(ccrBytes(2));
    await write(ccrBytes(3));
    expect(waiting).toHaveLength(1);

    const pgw = await client(ocs.port);
    await pgw.event('up');
    const call = resultOf(pgw);
    (await until(() => waiting[1]))();
    expect(await call).toBe(2001);
    waiting[0]!();
    await until(() => waiting.length === 3);
  });

  test.each([
    [fail, /boom/],
    [() => undefined, /must return an array/],
    [async () => fail(), /must return an array/],
    [() => [7], /action must be/],
  ])('that is faulty ends its connection, and says why (%#)', async (messageCb, why) => {
    const ocs = await sockets().server({ messageCb });
    (await bare(ocs.port, false)).socket.write(cerBytes());
    expect((await ocs.event('closed')).reason.message).toMatch(why);
  });
});
