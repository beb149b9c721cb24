import type { LookupAddress, LookupOptions } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { shielded } from './shielded.js';

/**
 * Lets a user's `lookup` give one address or a list. Node wants a list exactly when it has no family to keep to,
 * and throws outside any handler at an empty list or a second answer.
 */
export function tolerantLookup(lookup: LookupFunction): LookupFunction {
  return (host, options, callback) => {
    let answered = false;
    const answer: typeof callback = (error, found) => {
      if (answered) return;
      answered = true;
      if (error) return callback(error, []);
      const all = Array.isArray(found) ? found : [found];
      const usable = all.flatMap((each) => addressOf(each, options.family));
      const [first] = usable;
      if (!first) callback(new Error(`lookup gave no usable address for ${host}`), []);
      else if (options.all) callback(null, usable);
      else callback(null, first.address, first.family);
    };
    shielded(
      () => lookup(host, options, answer),
      (error) => answer(error, []),
    );
  };
}

function addressOf(found: string | LookupAddress, wanted: LookupOptions['family']): LookupAddress[] {
  const address = typeof found === 'string' ? found : String(found?.address);
  const family = isIP(address);
  return family && family === (wanted || family) ? [{ address, family }] : [];
}
