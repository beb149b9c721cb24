import { createRequire } from 'node:module';
import { isRecord } from '../actors/util/checks.js';

/**
 * Gives a loader of an entry point's optional peers, which says what to install if one is missing.
 * It is synchronous, as `require()` cannot load an entry point that awaits.
 */
export function optionalPackages(entryPoint: string, packages: string): <Exports>(name: string) => Exports {
  const require = createRequire(import.meta.url);
  return (name) => {
    try {
      return require(name);
    } catch (cause) {
      if (!isRecord(cause) || cause.code !== 'MODULE_NOT_FOUND') throw cause;
      throw new Error(`${entryPoint} needs the package ${name}. Run: npm install ${packages}`, { cause });
    }
  };
}
