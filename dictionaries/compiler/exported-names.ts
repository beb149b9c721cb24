import type { Resolved } from './resolve.js';
import { mergeValues, type Values, valuesByName, withDistinctLabels } from './values.js';

/** Names that generated code uses for something else. */
const RESERVED = ['Buffer', 'Commands', 'Date', 'Error', 'Infinity', 'JSON', 'NaN', 'Object', 'Uint8Array'];

/** A string as a JavaScript literal. */
export const literal = (text: string): string => JSON.stringify(text);

/** Hands out identifiers for names in a dictionary: `CC-Request-Type` becomes `CCRequestType`. */
export class Identifiers {
  readonly #prefix: string;
  readonly #taken = new Set(RESERVED);
  readonly #clashes = new Map<string, number>();

  constructor(prefix: string | undefined) {
    this.#prefix = prefix ? `${prefix.replace(/\W/g, '_')}_` : '';
  }

  /** Gives an identifier that is free both as it is and followed by `Input`. */
  claim(name: string): string {
    const words = name.split(/\W+/).map((word) => word.charAt(0).toUpperCase() + word.slice(1));
    const stem = (this.#prefix + words.join('')).replace(/^(?=\d|$)/, '_');
    let identifier = stem;
    while (this.#taken.has(identifier) || this.#taken.has(`${identifier}Input`)) {
      const count = (this.#clashes.get(stem) ?? 1) + 1;
      this.#clashes.set(stem, count);
      identifier = `${stem}_${count}`;
    }
    this.#taken.add(identifier).add(`${identifier}Input`);
    return identifier;
  }
}

/** The labels of one AVP, from `@enum` and `@define`, as an exported object. */
export interface Constant {
  readonly identifier: string;
  readonly values: Values;
}

export function constantsOf({ parsed, avps }: Resolved): Constant[] {
  const lists = new Map(avps.map(({ name, values, defines }) => [name, mergeValues(values, defines)]));
  for (const { name, values } of valuesByName(parsed.defines).values())
    if (!lists.has(name)) lists.set(name, values);
  const identifiers = new Identifiers(parsed.prefix);
  return [...lists]
    .filter(([, values]) => values.length > 0)
    .map(([name, values]) => ({ identifier: identifiers.claim(name), values: withDistinctLabels(values) }));
}
