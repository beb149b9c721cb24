import { ActorSystem, Supervisor } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, it } from 'vitest';
import { fail } from '../support/async.js';

function supervise(options, specs = { a: {}, b: {}, c: {} }) {
  const clock = new VirtualClock();
  const log = [];
  const spec = (id, { takes, ...rest } = {}) => ({
    id,
    start: () => ({
      kind: id,
      start: () => log.push(`+${id}`),
      stop: () => log.push(`-${id}`),
      receive: (_, self) => self.exit(),
      shutdown: takes && ((self) => self.after(takes, { type: 'done' })),
    }),
    ...rest,
  });
  const children = Object.entries(specs).map(([id, rest]) => spec(id, rest));
  const supervisor = new Supervisor({ intensity: 3, period: 1000, children, ...options });
  const actor = new ActorSystem({ clock }).spawn(supervisor);
  const after = async (act, time = 0) => {
    log.length = 0;
    act();
    await clock.advance(time);
    return log.join(' ');
  };
  return { clock, supervisor, actor, after, spec };
}

describe('a supervisor', () => {
  it.each([
    ['one-for-one', '-b +b'],
    ['rest-for-one', '-b -c +b +c'],
    ['one-for-all', '-b -c -a +a +b +c'],
  ])('restarts %s', async (strategy, expected) => {
    const { supervisor, after } = supervise({ strategy });
    expect(await after(() => supervisor.child('b').kill())).toBe(expected);
    expect(supervisor.child('b').history).toMatchObject({ restarts: 1, lastExit: { type: 'killed' } });
  });

  it.each([
    ['permanent', 'exit', '-a +a'],
    ['transient', 'exit', '-a'],
    ['transient', 'kill', '-a +a'],
    ['temporary', 'kill', '-a'],
  ])('treats a %s child after %s as: %s', async (restart, how, expected) => {
    const { supervisor, after } = supervise({}, { a: { restart } });
    expect(await after(() => supervisor.child('a')[how]())).toBe(expected);
  });

  it('does not bring a temporary child back with its siblings', async () => {
    const { supervisor, after } = supervise(
      { strategy: 'one-for-all' },
      { a: {}, b: { restart: 'temporary' } },
    );
    expect(await after(() => supervisor.child('a').kill())).toBe('-a -b +a');
  });

  it('gives up after too many restarts within the period, but not when they are spread out', async () => {
    const reasons = [];
    const { supervisor, actor, after } = supervise({ onGiveUp: (error) => reasons.push(error.message) });
    for (let i = 0; i < 10; i++) await after(() => supervisor.child('a').kill(), 1000);
    for (let i = 0; i < 3; i++) await after(() => supervisor.child('a').kill());
    expect(await after(() => supervisor.child('a').kill())).toBe('-a -c -b');
    expect(actor.exitReason.type).toBe('error');
    expect(reasons).toEqual(['More than 3 restarts in 1000 ms, the last of a']);
  });

  it('escalates to its own supervisor when a child cannot start', async () => {
    let attempts = 0;
    const flaky = {
      id: 'flaky',
      start: () => (++attempts < 3 ? fail() : { kind: 'ok', receive() {} }),
    };
    const inner = { id: 'inner', start: () => new Supervisor({ children: [flaky] }) };
    const { clock, supervisor } = supervise({ children: [inner] });
    await clock.advance();
    expect(supervisor.child('inner').history.restarts).toBe(1);
    expect(supervisor.child('inner').children()[0].behaviour.kind).toBe('ok');
  });

  it('stops children one by one in reverse, killing one that is too slow', async () => {
    const { actor, after } = supervise(
      {},
      { a: { takes: 10 }, b: { takes: 999, shutdown: 50 }, c: { takes: 10 } },
    );
    expect(await after(() => actor.shutdown(5000), 59)).toBe('-c');
    expect(await after(() => {}, 1)).toBe('-b');
    expect(await after(() => {}, 10)).toBe('-a');
    expect(actor.exitReason).toEqual({ type: 'shutdown' });
  });

  it('restarts a dynamic child alone, and with the listed children before it', async () => {
    const { supervisor, after, spec } = supervise({ strategy: 'rest-for-one' }, { a: {} });
    for (const id of 'xy') supervisor.startChild(spec(id, { takes: 10 }));
    expect(await after(() => supervisor.child('x').kill())).toBe('-x +x');
    expect(await after(() => supervisor.child('a').kill(), 10)).toBe('-a -y -x +a +x +y');
    expect(() => supervisor.startChild(spec('x'))).toThrow(/already has a child "x"/);
  });

  it('forgets a child that is stopped, and waits for it at shutdown', async () => {
    const { supervisor, actor, after, spec } = supervise({}, { a: {} });
    supervisor.startChild(spec('x', { takes: 10 }));
    const stopped = supervisor.stopChild('x');
    expect(await after(() => actor.shutdown(5000), 10)).toBe('-x -a');
    await stopped;
    expect(supervisor.has('x')).toBe(false);
  });
});
