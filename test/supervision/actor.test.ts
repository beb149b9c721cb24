import { setImmediate } from 'node:timers/promises';
import { ActorSystem } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, it } from 'vitest';
import { fail, sleepOn } from '../support/async.js';

function setUp(options = {}) {
  const clock = new VirtualClock();
  const crashes = [];
  const system = new ActorSystem({ clock, onCrash: (_, reason) => crashes.push(reason), ...options });
  const recorder = (hooks = {}) => {
    const seen = [];
    const actor = system.spawn({ kind: 'recorder', receive: ({ type }) => void seen.push(type), ...hooks });
    return { actor, seen };
  };
  return { clock, system, crashes, recorder };
}

describe('an actor', () => {
  it('handles messages in order, and never during send', async () => {
    const { clock, recorder } = setUp();
    const { actor, seen } = recorder();
    const types = Array.from({ length: 10_000 }, (_, index) => `m${index}`);
    for (const type of types) actor.send({ type });
    expect([seen.length, actor.mailboxSize]).toEqual([0, 10_000]);
    await clock.advance();
    expect(seen).toEqual(types);
  });

  it('takes its next message only when the promise of the last one settles', async () => {
    const { clock, system } = setUp();
    const started = [];
    const actor = system.spawn({
      kind: 'slow',
      async receive() {
        started.push(clock.now());
        await sleepOn(clock, 10);
      },
    });
    for (const type of 'abc') actor.send({ type });
    await clock.advance(100);
    expect(started).toEqual([0, 10, 20]);
  });

  it.each([
    ['throws', fail],
    ['rejects', async () => fail()],
  ])('ends alone when it %s, and its monitor sees why', async (_, receive) => {
    const { clock, system, crashes, recorder } = setUp();
    const faulty = system.spawn({ kind: 'faulty', receive });
    const { actor, seen } = recorder();
    actor.monitor(faulty, (reason) => ({ type: reason.error.message }));
    faulty.send({ type: 'go' });
    await clock.advance();
    expect([faulty.alive, actor.alive, seen, crashes.length]).toEqual([false, true, ['boom'], 1]);
  });

  it('hears at once of a monitored actor that had ended, and nothing after it stops monitoring', async () => {
    const { clock, recorder } = setUp();
    const [watcher, early, late] = [recorder(), recorder(), recorder()];
    early.actor.exit();
    watcher.actor.monitor(early.actor, () => ({ type: 'early' }));
    watcher.actor.monitor(late.actor, () => ({ type: 'late' }))();
    late.actor.exit();
    await clock.advance();
    expect(watcher.seen).toEqual(['early']);
  });

  it('releases its children, youngest first, then its timers and hooks', () => {
    const { clock, recorder } = setUp();
    const order = [];
    const { actor } = recorder({ stop: () => order.push('parent') });
    for (const name of ['elder', 'younger']) {
      actor.spawn({ kind: name, receive() {}, stop: () => order.push(name) }).after(5, { type: 'tick' });
    }
    actor.onExit(fail);
    actor.onExit(() => order.push('hook'));
    actor.kill();
    expect(order).toEqual(['younger', 'elder', 'parent', 'hook']);
    expect([actor.children(), clock.pendingTimers]).toEqual([[], 0]);
  });

  it('continues with the result of a promise, handling messages meanwhile', async () => {
    const { clock, recorder } = setUp();
    const { actor, seen } = recorder();
    actor.when(
      sleepOn(clock, 5).then(() => 'value'),
      (value) => seen.push(value),
    );
    actor.send({ type: 'meanwhile' });
    await clock.advance(5);
    expect(seen).toEqual(['meanwhile', 'value']);
  });

  it('crashes when its mailbox overflows', () => {
    const { recorder } = setUp({ maxMailbox: 3 });
    const { actor } = recorder();
    for (const type of 'abc') actor.send({ type });
    expect(actor.alive).toBe(true);
    actor.send({ type: 'd' });
    expect(actor.exitReason.error.message).toMatch(/maxMailbox/);
  });
});

describe('a link', () => {
  it('carries an abnormal exit either way, but not a normal one', () => {
    const { recorder } = setUp();
    const [a, b, c, d] = [recorder(), recorder(), recorder(), recorder()].map(({ actor }) => actor);
    a.link(b);
    c.link(b);
    d.link(a);
    d.exit();
    expect(a.alive).toBe(true);
    a.kill();
    expect([b.exitReason, c.exitReason]).toEqual([{ type: 'killed' }, { type: 'killed' }]);
  });

  it('only informs an actor that traps exits, and does nothing once undone', async () => {
    const { clock, recorder } = setUp();
    const heard = [];
    const trapper = recorder({ linkExited: (other, reason) => heard.push([other.id, reason.type]) }).actor;
    const [victim, former] = [recorder().actor, recorder().actor];
    victim.link(trapper);
    victim.link(former)();
    victim.kill();
    await clock.advance();
    expect([heard, trapper.alive, former.alive]).toEqual([[[victim.id, 'killed']], true, true]);
  });
});

describe('a timer', () => {
  it('fires at its time, whatever else shares its duration', async () => {
    const { clock, system } = setUp();
    const fired = [];
    const actor = system.spawn({ kind: 'a', receive: ({ type }) => void fired.push([type, clock.now()]) });
    const first = actor.after(10, { type: 'cancelled' });
    await clock.advance(4);
    actor.after(10, { type: 'second' });
    actor.after(1, { type: 'short' });
    first.cancel();
    await clock.advance(100);
    expect(fired).toEqual([
      ['short', 5],
      ['second', 14],
    ]);
  });

  it('has no effect when cancelled after it reached the mailbox', async () => {
    const { clock, system } = setUp();
    const seen = [];
    const actor = system.spawn({
      kind: 'a',
      receive({ type }) {
        seen.push(type);
        second.cancel();
      },
    });
    actor.after(10, { type: 'first' });
    const second = actor.after(10, { type: 'second' });
    await clock.advance(10);
    expect(seen).toEqual(['first']);
  });
});

describe('the scheduler', () => {
  it.each([
    ['directly', (self) => self.send({ type: 'again' })],
    ['through promises', (self) => void Promise.resolve().then(() => self.send({ type: 'again' }))],
  ])('lets the event loop turn while an actor messages itself %s', async (_, again) => {
    const actor = new ActorSystem().spawn({ kind: 'busy', receive: (_message, self) => again(self) });
    actor.send({ type: 'again' });
    await setImmediate();
    actor.exit();
    expect(actor.handled).toBeGreaterThan(1000);
    expect(actor.handled).toBeLessThan(10_000);
  });
});
