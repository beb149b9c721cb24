// Stand-ins for what the release's tests import from files that the package does not export.
import { running } from './running.js';

export const USES_INTERNAL = 'This uses the internal file';

/** Gives a stand-in under any name. Using one throws, and marks the test, since the test may catch that. */
export function standInsFor(path) {
  const use = () => {
    if (running.test) running.test.meta.internal = path;
    throw new Error(`${USES_INTERNAL} ${path}`);
  };
  return new Proxy({}, { get: () => new Proxy(class {}, { apply: use, construct: use, get: use }) });
}
