import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SessionStore } from '../../actors/sessions/store.js';
import { callable, milliseconds, shape } from '../../actors/util/checks.js';
import { storeChecks } from './store-checks.js';
import type { ConformanceCheck } from './suite.js';

type Stores = SessionStore | readonly [SessionStore, SessionStore];

const RETRY_INTERVAL = 10;

const checkOptions = shape({ timeout: milliseconds });

/**
 * The checks that every session store must pass, to hand to any test runner. Each leaves some records behind, in
 * scopes of its own.
 *
 * @param create Called once for each check. It gives a store, or two on the same records, as two nodes would have.
 * @param options `timeout` is the milliseconds for which `due`, `count` and `ofHost` may lag, by default 10000.
 */
export function storeConformance(
  create: () => Stores | Promise<Stores>,
  options: { timeout?: number | undefined } = {},
): ConformanceCheck[] {
  callable(create, 'create');
  checkOptions(options, 'options');

  async function eventually(check: () => Promise<void>): Promise<void> {
    const deadline = performance.now() + (options.timeout ?? 10_000);
    for (; ; await sleep(RETRY_INTERVAL)) {
      try {
        return await check();
      } catch (error) {
        if (performance.now() >= deadline) throw error;
      }
    }
  }

  return Object.entries(storeChecks).map(([name, check]) => ({
    name,
    async run() {
      const made = await create();
      const [store, other] = 'read' in made ? [made, made] : made;
      await check({ store, other, scope: `conformance-${randomUUID()}`, eventually });
    },
  }));
}
