const FAULTS = ['refused', 'reply lost', 'slow request', 'slow reply'];

/** A store that the servers share. In times of trouble it is slow, or fails before or after doing what was asked. */
export function faultyStore(world, sound) {
  const { dice, trouble } = world;
  const rate = dice.pick([0, 0.03, 0.15]);
  const isAsync = !dice.oneIn(4);
  async function faulty(fault, work) {
    world.note(`store ${fault}`);
    if (fault === 'slow request') await world.sleep(dice.below(1500));
    const result = fault === 'refused' ? undefined : work();
    if (fault === 'slow reply') await world.sleep(dice.below(1500));
    if (!fault.startsWith('slow')) throw new Error('Injected');
    return result;
  }
  const method =
    (name) =>
    (...args) => {
      const work = () => sound[name](...args);
      if (trouble.on && dice.random() < rate) return faulty(dice.pick(FAULTS), work);
      return isAsync ? Promise.resolve().then(work) : work();
    };
  return {
    ...Object.fromEntries(
      ['read', 'compareAndSet', 'delete', 'due', 'count'].map((name) => [name, method(name)]),
    ),
    ofHost: (scope, host) => sound.ofHost(scope, host),
  };
}
