import { defineTransport } from './define.js';
import { Framer } from './framer.js';
import type { ListenContext, Transport, TransportContext, TransportStart } from './protocol.js';

type Wire = { type: 'bytes'; chunk: Buffer } | { type: 'end' };

/** A transport with no sockets. Give the same value to one `listen` and to any number of `connect`s. */
export function memory(): Transport {
  let listener: ListenContext | undefined;
  return defineTransport<Wire>({
    name: 'memory',
    listen(context) {
      if (listener) throw new Error('This memory transport already has a listener');
      listener = context;
      return {
        close() {
          listener = undefined;
        },
      };
    },
    connect(dialler) {
      let acceptor: TransportContext<Wire> | undefined;
      listener?.accept<Wire>((self) => {
        acceptor = self;
        return end(dialler)(self);
      });
      if (acceptor) return end(acceptor)(dialler);
      dialler.exit(new Error('Connection refused'));
      return () => {};
    },
  });
}

function end(other: TransportContext<Wire>): TransportStart<Wire> {
  return (self) => {
    const framer = new Framer(self);
    self.onExit(() => other.send({ type: 'end' }));
    self.parent.send({ type: 'diameter.connected' });
    return (message) => {
      if (message.type === 'diameter.send' && message.message)
        other.send({ type: 'bytes', chunk: message.message });
      else if (message.type === 'bytes') framer.push(message.chunk);
      else if (message.type === 'end' || message.type === 'diameter.close') self.exit();
    };
  };
}
