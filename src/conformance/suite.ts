import { callable, milliseconds, shape } from '../../actors/util/checks.js';
import { checks } from './checks.js';
import { Rig, type TransportPair } from './rig.js';

/** One check of a conformance suite. `run` rejects, saying why, if the transport or the store fails it. */
export interface ConformanceCheck {
  readonly name: string;
  run(): Promise<void>;
}

const checkOptions = shape({ timeout: milliseconds });

/**
 * The checks that every transport must pass, to hand to any test runner.
 *
 * @param create Called once for each check.
 * @param options `timeout` is the milliseconds to wait for each step, by default 10000.
 */
export function transportConformance(
  create: () => TransportPair | Promise<TransportPair>,
  options: { timeout?: number | undefined } = {},
): ConformanceCheck[] {
  callable(create, 'create');
  checkOptions(options, 'options');
  return Object.entries(checks).map(([name, check]) => ({
    name,
    async run() {
      const rig = new Rig(await create(), options.timeout ?? 10_000);
      try {
        await rig.listen();
        await check(rig);
        rig.assertNoCrash();
      } finally {
        await rig.dispose();
      }
    },
  }));
}
