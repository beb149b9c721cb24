import { once } from 'node:events';
import net from 'node:net';
import { decode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { onTestFinished } from 'vitest';

/** A TCP proxy in front of a port, which records each message that passes. */
export async function tap(target: number) {
  const messages: { from: 'dialler' | 'listener'; bin: Buffer }[] = [];
  const sockets: net.Socket[] = [];

  function forward(from: 'dialler' | 'listener', source: net.Socket, sink: net.Socket) {
    let rest = Buffer.alloc(0);
    sockets.push(source);
    source.on('error', () => sink.destroy());
    source.on('data', (chunk) => {
      rest = Buffer.concat([rest, chunk]);
      while (rest.length >= 20 && rest.length >= rest.readUIntBE(1, 3)) {
        const length = Math.max(20, rest.readUIntBE(1, 3));
        messages.push({ from, bin: rest.subarray(0, length) });
        rest = rest.subarray(length);
      }
    });
    source.pipe(sink);
  }

  const server = net.createServer({ noDelay: true }, (dialler) => {
    const listener = net.connect({ host: '127.0.0.1', port: target, noDelay: true });
    forward('dialler', dialler, listener);
    forward('listener', listener, dialler);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });

  return {
    port: (server.address() as net.AddressInfo).port,
    messages,
    /** Each DPR and DPA, as its sender, its name and any Result-Code. */
    disconnection: () =>
      messages.flatMap(({ from, bin }) => {
        const { name, msg }: any = decode(base, bin);
        return name?.startsWith('DP') ? [`${from} ${name} ${msg['Result-Code'] ?? ''}`.trim()] : [];
      }),
  };
}
