import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, test } from 'vitest';
import { gate } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { cca } from '../support/network.js';
import { ccrBytes, cerBytes, collect, resultIn } from './bare-peer.js';
import { host, offering, sockets, until } from './support.js';

const { issue } = authority();
const OCS = issue('ocs.example.net');
const secure = (socket: net.Socket) =>
  tls.connect({ socket, ...issue('bare.example.com'), servername: 'ocs.example.net' });

async function exchange(socket: net.Socket, more = {}) {
  socket.write(cerBytes(more));
  await once(socket, 'data');
  return socket;
}

describe.each([
  ['TCP', {}, {}, exchange],
  ['TLS', { tls: OCS }, {}, (plain) => exchange(secure(plain))],
  [
    'in-band TLS',
    { inbandTls: OCS },
    offering(1),
    async (plain) => secure(await exchange(plain, { 'Inband-Security-Id': [1] })),
  ],
])('over %s, a peer that closes its sending side', (_name, tcpOptions, transportOptions, open) => {
  async function halfClosed() {
    const clock = new VirtualClock();
    const slow = gate();
    const node = sockets({ clock });
    const handler = (request) => slow.promise.then(() => cca(request));
    const ocs = await node.server(tcpOptions, transportOptions, handler);
    const socket = await open(net.connect({ host, port: ocs.port, allowHalfOpen: true }));
    const messages = collect(socket);
    await ocs.event('up');
    const closed = once(socket, 'close');
    socket.end(Buffer.concat([ccrBytes(2), ccrBytes(3)]));
    await until(() => node.actors('peer')[0].state === 'halfClosed');
    return { clock, slow, ocs, messages, closed };
  }

  test('gets the answers in hand, and then our FIN', async () => {
    const { slow, ocs, messages, closed } = await halfClosed();
    slow.open();
    await closed;
    await ocs.event('down');
    expect(messages.map(resultIn)).toEqual([2001, 2001]);
  });

  test('is closed after drain if they do not come', async () => {
    const { clock, ocs, messages, closed } = await halfClosed();
    await clock.advance(100);
    await closed;
    await ocs.event('down');
    expect(messages).toEqual([]);
  });
});
