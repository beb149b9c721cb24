import net from 'node:net';
import ipaddr from 'ipaddr.js';
import { defineTransport } from './define.js';
import { Framer } from './framer.js';
import type { Transport, TransportStart } from './protocol.js';

/** Options of {@link tcp}. */
export interface TcpOptions {
  /** The name or address to dial, or to listen on. */
  host?: string;
  /** Defaults to 3868. A listener given 0 takes a free port. */
  port?: number;
}

type Flush = { type: 'flush' };
const FLUSH: Flush = { type: 'flush' };

/** A transport over TCP. */
export function tcp({ host, port = 3868 }: TcpOptions = {}): Transport {
  return defineTransport<Flush>({
    name: `tcp ${host ?? '*'}:${port}`,
    connect: (self) => serve(net.connect({ host, port, noDelay: true }))(self),
    listen: ({ accept, previous, warn }) =>
      new Promise((resolve, reject) => {
        const server = net.createServer({ noDelay: true }, (socket) => {
          if (!accept(serve(socket))) socket.destroy();
        });
        server.once('error', reject);
        server.listen({ host, port: previous?.port ?? port }, () => {
          server.on('error', warn);
          const bound = server.address();
          const address =
            bound && typeof bound === 'object' ? { address: bound.address, port: bound.port } : undefined;
          resolve({ address, close: () => void server.close() });
        });
      }),
  });
}

function serve(socket: net.Socket): TransportStart<Flush> {
  return (self) => {
    const framer = new Framer(self);
    let batch: Buffer[] = [];
    let reported = 0;
    const report = (): void => {
      if (socket.writableLength === reported) return;
      reported = socket.writableLength;
      self.parent.send({ type: 'diameter.backlog', bytes: reported });
    };
    const flush = (): void => {
      if (batch.length === 0) return;
      socket.write(Buffer.concat(batch));
      batch = [];
      report();
    };
    const connected = (): void => {
      const address = ipaddr.process(socket.localAddress ?? '0.0.0.0').toString();
      self.parent.send({
        type: 'diameter.connected',
        local: { address, port: socket.localPort },
        remote: { address: socket.remoteAddress ?? '', port: socket.remotePort },
        localAddresses: [address],
      });
    };
    self.onExit(() => socket.destroy());
    socket.on(
      'data',
      self.guard((chunk: Buffer) => framer.push(chunk)),
    );
    socket.on('drain', self.guard(report));
    socket.on(
      'error',
      self.guard((error: Error) => self.exit(error)),
    );
    socket.on(
      'close',
      self.guard(() => self.exit()),
    );
    if (self.role === 'connect') socket.on('connect', self.guard(connected));
    else connected();
    return (message) => {
      if (message.type === 'diameter.send') {
        // The flush queues behind whatever else is waiting to be sent, so one write carries it all.
        if (message.message && batch.push(message.message) === 1) self.send(FLUSH);
      } else if (message.type === 'flush') flush();
      else if (message.type === 'diameter.pause') socket.pause();
      else if (message.type === 'diameter.resume') socket.resume();
      else if (message.type === 'diameter.close') {
        flush();
        socket.end().resume();
      }
    };
  };
}
