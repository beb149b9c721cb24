import { defineTransport, memory } from 'diameter-actors';
import { inspectSent } from './wiretap.js';

const DEVICE_WATCHDOG = 280;

/** The in-memory transport, with each end's sending open to faults. Live ends are kept in `world.ends`. */
export function faultyWire(world) {
  const wire = memory();
  let dialling;
  return defineTransport({
    name: 'faulty',
    connect(self) {
      dialling = new End(world, self);
      return dialling.around(wire.connect(self));
    },
    // The in-memory transport accepts within the call that dials.
    listen: (context) =>
      wire.listen({
        ...context,
        accept: (start) => context.accept((self) => new End(world, self, dialling).around(start(self))),
      }),
  });
}

class End {
  delay = 0;
  split = false;
  silent = false;
  /** Whether its silence has swallowed a DWR or a DWA. */
  lostWatchdog = false;
  stalledUntil = 0;
  /** When the stack was told that the other end sends no more. */
  eofAt = undefined;
  #halfClosed = false;
  #paused = false;
  #waiting = false;
  #outgoing = [];
  #incoming = [];

  constructor(world, self, other) {
    const { ends, dice, trouble, hosts } = world;
    this.world = world;
    this.self = self;
    this.host = hosts.find(({ host }) => host === self.capabilities['Origin-Host']);
    this.other = other;
    if (other) other.other = this;
    if (trouble.on) Object.assign(this, { delay: dice.pick([0, 0, 5, 80]), split: dice.oneIn(4) });
    ends.add(this);
    self.onExit(() => ends.delete(this));
  }

  around(deliver) {
    this.deliver = deliver;
    return (command) => this.#receive(command);
  }

  reset() {
    this.self.exit(new Error('Reset'));
  }

  /** This end sends nothing more, and goes on reading. */
  halfClose() {
    this.self.send({ type: 'fault.halfClose' });
  }

  #receive(command) {
    switch (command.type) {
      case 'diameter.send':
        return command.message ? this.#send(command) : this.deliver(command);
      case 'diameter.close':
        return this.#enqueue(command);
      case 'diameter.pause':
      case 'diameter.resume':
        this.#paused = command.type === 'diameter.pause';
        this.deliver(command);
        return this.#read();
      case 'fault.halfClose':
        if (!this.#halfClosed) this.#enqueue({ type: 'fault.eof' });
        this.#halfClosed = true;
        return;
      case 'fault.due':
        this.#waiting = false;
        return this.#flush();
      case 'fault.poll':
        return this.#read();
      default:
        return command.type.startsWith('diameter.') ? this.deliver(command) : this.#arrived(command);
    }
  }

  #send(command) {
    const { dice } = this.world;
    inspectSent(this.world, this, command.message);
    if (this.silent && command.message.readUIntBE(5, 3) === DEVICE_WATCHDOG) this.lostWatchdog = true;
    if (this.silent || this.#halfClosed) return;
    if (!this.split) return this.#enqueue(command);
    const cut = 1 + dice.below(command.message.length - 1);
    this.#enqueue({ ...command, message: command.message.subarray(0, cut) });
    this.#enqueue({ ...command, message: command.message.subarray(cut) }, dice.below(3));
  }

  #enqueue(command, extra = 0) {
    const due = Math.max(this.world.clock.now() + this.delay + extra, this.stalledUntil);
    this.#outgoing.push({ command, due });
    this.#flush();
  }

  #flush() {
    const queue = this.#outgoing;
    const now = this.world.clock.now();
    while (queue.length > 0 && queue[0].due <= now) {
      const { command } = queue.shift();
      if (command.type === 'fault.eof') this.other?.self.send(command);
      else this.deliver(command);
    }
    if (queue.length === 0 || this.#waiting) return;
    this.#waiting = true;
    this.self.after(queue[0].due - now, { type: 'fault.due' });
  }

  /** What the other end sent lies in the socket for as long as this host is stalled. */
  #arrived(message) {
    const { clock } = this.host;
    this.#incoming.push(message);
    if (clock.stalled) clock.atNextPoll(() => this.self.send({ type: 'fault.poll' }));
    else this.#read();
  }

  #read() {
    if (this.host.clock.stalled) return;
    for (const message of this.#incoming.splice(0)) {
      if (message.type !== 'fault.eof') this.deliver(message);
      // The end of a stream comes after its bytes, which a paused end has not read.
      else if (this.#paused) this.#incoming.push(message);
      else {
        this.eofAt = this.world.clock.now();
        this.self.parent.send({ type: 'diameter.eof' });
      }
    }
  }
}
