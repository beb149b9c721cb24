import { defineTransport, memory } from 'diameter-actors';

/** The in-memory transport, with each end's sending open to faults. Live ends are kept in `world.ends`. */
export function faultyWire(world) {
  const wire = memory();
  const wrap = (start) => (self) => faultyEnd(world, self, start(self));
  return defineTransport({
    name: 'faulty',
    connect: wrap((self) => wire.connect(self)),
    listen: (context) => wire.listen({ ...context, accept: (start) => context.accept(wrap(start)) }),
  });
}

function faultyEnd({ ends, clock, dice, trouble }, self, deliver) {
  const end = {
    delay: 0,
    split: false,
    silent: false,
    stalledUntil: 0,
    reset: () => self.exit(new Error('Reset')),
  };
  const queue = [];
  let waiting = false;
  if (trouble.on) Object.assign(end, { delay: dice.pick([0, 0, 5, 80]), split: dice.oneIn(4) });
  ends.add(end);
  self.onExit(() => ends.delete(end));

  const flush = () => {
    while (queue.length > 0 && queue[0].due <= clock.now()) deliver(queue.shift().command);
    if (queue.length === 0 || waiting) return;
    waiting = true;
    self.after(queue[0].due - clock.now(), { type: 'fault.due' });
  };
  const enqueue = (command, extra = 0) =>
    queue.push({ command, due: Math.max(clock.now() + end.delay + extra, end.stalledUntil) });

  return (command) => {
    if (command.type === 'fault.due') waiting = false;
    else if (command.type === 'diameter.close') enqueue(command);
    else if (command.type !== 'diameter.send' || !command.message) return deliver(command);
    else if (end.silent) return;
    else if (!end.split) enqueue(command);
    else {
      const cut = 1 + dice.below(command.message.length - 1);
      enqueue({ ...command, message: command.message.subarray(0, cut) });
      enqueue({ ...command, message: command.message.subarray(cut) }, dice.below(3));
    }
    flush();
  };
}
