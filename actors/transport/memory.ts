import { Queue } from '../../supervision/index.js';
import type { ListenContext, Transport, TransportCommand, TransportContext } from '../model/transport.js';
import { type Checks, shape, text } from '../util/checks.js';
import { defineTransport } from './define.js';
import { Framer } from './framer.js';

/** Options of {@link memory}. */
export interface MemoryOptions {
  /** Shown in logs and the debug tree. Defaults to `memory`. */
  name?: string | undefined;
}

type Wire = { type: 'bytes'; chunk: Buffer } | { type: 'taken'; bytes: number } | { type: 'end' };

/** How many bytes one end may send before the other has read them. It stands in for a kernel's buffers. */
const WINDOW = 2 ** 17;

const checkOptions = shape({ name: text } satisfies Checks<MemoryOptions>);

/** A transport with no sockets. Give the same value to one `listen` and to any number of `connect`s. */
export function memory(options: MemoryOptions = {}): Transport {
  checkOptions(options, 'memory');
  let listener: ListenContext | undefined;
  return defineTransport<Wire>({
    name: options.name ?? 'memory',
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
        return new End(self, dialler).receive;
      });
      if (acceptor) return new End(dialler, acceptor).receive;
      dialler.exit(new Error('Connection refused'));
      return () => {};
    },
  });
}

/** The transport actor at one end of a connection. */
class End {
  private readonly framer: Framer;
  private readonly unsent = new Queue<Buffer>();
  private readonly unread = new Queue<Buffer>();
  private unsentBytes = 0;
  private reported = 0;
  private credit = WINDOW;
  private taken = 0;
  private paused = false;

  constructor(
    private readonly self: TransportContext<Wire>,
    private readonly other: TransportContext<Wire>,
  ) {
    this.framer = new Framer(self);
    self.onExit(() => {
      this.credit = Number.POSITIVE_INFINITY;
      this.write();
      other.send({ type: 'end' });
    });
    self.parent.send({ type: 'diameter.connected' });
  }

  readonly receive = (message: TransportCommand | Wire): void => {
    switch (message.type) {
      case 'diameter.send':
        if (!message.message) return;
        this.unsent.push(message.message);
        this.unsentBytes += message.message.length;
        return this.write();
      case 'taken':
        this.credit += message.bytes;
        return this.write();
      case 'bytes':
        this.unread.push(message.chunk);
        return this.read();
      case 'diameter.pause':
      case 'diameter.resume':
        this.paused = message.type === 'diameter.pause';
        return this.read();
      case 'diameter.tls':
        return message.upgrade ? this.self.exit(new Error('The memory transport has no TLS')) : undefined;
      case 'end':
        this.paused = false;
        this.read();
        return this.self.exit();
      case 'diameter.close':
        return this.self.exit();
    }
  };

  private write(): void {
    while (this.credit > 0) {
      const chunk = this.unsent.shift();
      if (!chunk) break;
      this.credit -= chunk.length;
      this.unsentBytes -= chunk.length;
      this.other.send({ type: 'bytes', chunk });
    }
    if (this.unsentBytes === this.reported) return;
    this.reported = this.unsentBytes;
    this.self.parent.send({ type: 'diameter.backlog', bytes: this.reported });
  }

  private read(): void {
    if (this.paused) return;
    for (let chunk = this.unread.shift(); chunk; chunk = this.unread.shift()) {
      this.framer.push(chunk);
      this.taken += chunk.length;
    }
    if (this.taken < WINDOW / 2) return;
    this.other.send({ type: 'taken', bytes: this.taken });
    this.taken = 0;
  }
}
