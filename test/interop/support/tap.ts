import { once } from 'node:events';
import net from 'node:net';
import { decode, Framer } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { onTestFinished } from 'vitest';

/** A TCP proxy in front of a port, which records each message that passes. */
export async function tap(target: number) {
  const messages: { from: 'dialler' | 'listener'; bin: Buffer }[] = [];
  const sockets: net.Socket[] = [];

  function forward(from: 'dialler' | 'listener', source: net.Socket, sink: net.Socket) {
    const send = ({ message }: any) => messages.push({ from, bin: message });
    const framer = new Framer({ maxMessageLength: 0xffffff, parent: { send } });
    sockets.push(source);
    source.on('error', () => sink.destroy()).on('data', (chunk) => framer.push(chunk));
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
