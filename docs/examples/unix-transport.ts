import { once } from 'node:events';
import net from 'node:net';
import { defineTransport, Framer, type Transport, type TransportStart } from 'diameter-actors';

/** Diameter over a Unix domain socket. */
export function unix(path: string): Transport {
  return defineTransport({
    name: `unix ${path}`,
    connect: (self) => serve(net.connect(path))(self),
    async listen({ accept, warn }) {
      const server = net.createServer((socket) => {
        if (!accept(serve(socket))) socket.destroy();
      });
      await once(server.listen(path), 'listening');
      server.on('error', warn);
      return { address: { address: path }, close: () => void server.close() };
    },
  });
}

/** The actor for one connection, whether dialled or accepted. */
function serve(socket: net.Socket): TransportStart {
  return (self) => {
    const framer = new Framer(self);
    const read = self.guard((chunk: Buffer) => framer.push(chunk));
    const exit = self.guard((error?: Error) => self.exit(error));
    const connected = self.guard(() => self.parent.send({ type: 'diameter.connected' }));
    const reportBacklog = (): void => {
      self.parent.send({ type: 'diameter.backlog', bytes: socket.writableLength });
    };

    self.onExit(() => socket.destroy());
    socket.on('data', read);
    socket.on('error', exit);
    socket.on('close', () => exit());
    if (self.role === 'connect') socket.on('connect', connected);
    else connected();

    return (command) => {
      switch (command.type) {
        case 'diameter.send':
          if (command.message) socket.write(command.message, reportBacklog);
          reportBacklog();
          break;
        case 'diameter.pause':
          socket.pause();
          break;
        case 'diameter.resume':
          socket.resume();
          break;
        case 'diameter.tls':
          if (command.upgrade) self.exit(new Error('This transport has no TLS'));
          break;
        case 'diameter.close':
          socket.end().resume();
          break;
      }
    };
  };
}
