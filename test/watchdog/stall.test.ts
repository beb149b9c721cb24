import { decode, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { expect, test } from 'vitest';
import { transitions } from '../support/events.js';
import { identity } from '../support/network.js';
import { bare } from '../transport/bare-peer.js';
import { sockets, until } from '../transport/support.js';

const TW = 400;

// Only real timers can fire ahead of a real socket.
test('a DWA that came while the event loop stalled is read before the watchdog expires', async () => {
  const ocs = await sockets().server({}, { watchdogTimer: () => TW });
  const { socket } = await bare(ocs.port);
  let dwrs = 0;
  socket.on('data', (bytes) => {
    const { hopByHopId, endToEndId } = decode(base, bytes).header;
    const msg = { ...identity('bare.example.com'), 'Result-Code': 2001 };
    socket.write(encode(base, { name: 'DWA', header: { hopByHopId, endToEndId }, msg }).bin);
    if (++dwrs === 1) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * TW);
  });
  await until(() => dwrs === 2);
  expect(transitions(ocs)).toEqual(['initial>okay']);
  socket.destroy();
});
