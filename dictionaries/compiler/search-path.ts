import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../error.js';
import { defaultName } from './parse.js';
import { DictionaryError, type Source } from './problems.js';
import { decodeText, readText } from './source-text.js';

const beside = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The sources of the bundled dictionaries, whether this module runs from the source tree or from dist. */
export const BUNDLED = existsSync(beside('../bundled'))
  ? beside('../bundled')
  : beside('../../../dictionaries/bundled');

const BUNDLED_DIRECTORIES = [BUNDLED, join(BUNDLED, 'avps')];

export const isBundled = ({ path }: Source): boolean =>
  path !== undefined && BUNDLED_DIRECTORIES.includes(resolve(dirname(path)));

/** Further names to import a bundled dictionary by. */
export const OTHER_NAMES: ReadonlyMap<string, string> = new Map([['gy', 'ro']]);

/** OTP's manual gives the first name to the module that OTP ships as `diameter_gen_base_accounting`. */
const ALIASES: ReadonlyMap<string, string> = new Map([
  ['diameter_gen_accounting', 'accounting-rfc3588'],
  ...OTHER_NAMES,
]);

/** Reads a file, or takes `content` in its place. Throws a DictionaryError. */
export function readSource(from: { path: string } | { content: string | Uint8Array }): Source {
  try {
    return 'path' in from
      ? { path: from.path, text: readText(from.path) }
      : { text: decodeText(from.content) };
  } catch (thrown) {
    const file = 'path' in from ? from.path : '<text>';
    throw new DictionaryError([{ file, message: `cannot be read: ${messageOf(thrown)}` }]);
  }
}

interface Listing {
  readonly byName: Map<string, Source[]>;
  readonly unreadable: string[];
}

/** The bundled files do not change while the process runs, so they are read once. */
const bundledListings = new Map<string, Listing>();

/** Finds inherited dictionaries by `@name`: beside the inheriting file, in `include`, then among the bundled. */
export class SearchPath {
  readonly #include: readonly string[];
  readonly #listings = new Map<string, Listing>();

  constructor(include: readonly string[]) {
    this.#include = include;
  }

  /** The files of that name in the first directory that has any. More than one is ambiguous. */
  find(name: string, from: Source): readonly Source[] {
    for (const directory of this.#directories(from)) {
      const found = this.#list(directory).byName.get(name);
      if (!found) continue;
      const sameFileName = found.filter((source) => defaultName(source) === name);
      return sameFileName.length > 0 ? sameFileName : found;
    }
    const importName = ALIASES.get(name) ?? name;
    return [...this.#list(BUNDLED).byName.values()]
      .flat()
      .filter((source) => defaultName(source) === importName);
  }

  /** Every name that `find` knows. */
  names(from: Source): string[] {
    return this.#directories(from).flatMap((directory) => [...this.#list(directory).byName.keys()]);
  }

  /** Says why `name` was not found, where the files show a reason. */
  explain(name: string, from: Source): string | undefined {
    const listings = this.#directories(from).map((directory) => this.#list(directory));
    for (const [actual, sources] of listings.flatMap(({ byName }) => [...byName])) {
      const file = sources.find(
        (source) => defaultName(source) === name || basename(source.path ?? '') === name,
      );
      if (file) return `${file.path} is named "${actual}"`;
    }
    return listings.flatMap(({ unreadable }) => unreadable)[0];
  }

  #directories(source: Source): readonly string[] {
    const { path } = source;
    if (path === undefined) return [...this.#include, ...BUNDLED_DIRECTORIES];
    // A user's file must not change what a bundled dictionary means.
    if (isBundled(source)) return BUNDLED_DIRECTORIES;
    return [dirname(path), ...this.#include, ...BUNDLED_DIRECTORIES];
  }

  #list(directory: string): Listing {
    const key = resolve(directory);
    const listings = BUNDLED_DIRECTORIES.includes(key) ? bundledListings : this.#listings;
    const listing = listings.get(key) ?? listDirectory(listings === bundledListings ? key : directory);
    listings.set(key, listing);
    return listing;
  }
}

function listDirectory(directory: string): Listing {
  const listing: Listing = { byName: new Map(), unreadable: [] };
  const attempt = (path: string, read: () => void): void => {
    try {
      read();
    } catch (thrown) {
      listing.unreadable.push(`${path} cannot be read: ${messageOf(thrown)}`);
    }
  };
  attempt(directory, () => {
    // A leading dot marks an editor's lock file or a macOS resource fork.
    const files = readdirSync(directory).filter((file) => /^[^.].*\.dia$/i.test(file));
    for (const path of files.sort().map((file) => join(directory, file))) {
      attempt(path, () => {
        const source = { path, text: readText(path) };
        const name = declaredName(source.text) ?? defaultName(source);
        listing.byName.set(name, [...(listing.byName.get(name) ?? []), source]);
      });
    }
  });
  return listing;
}

/** Finds `@name` without parsing, since most files in a directory are not wanted. */
function declaredName(text: string): string | undefined {
  let isNext = false;
  if (!text.includes('@name')) return undefined;
  for (const [token] of text.matchAll(/;[^\n]*|'[^'\n]*'|@?[\w-]+/g)) {
    if (token.startsWith(';')) continue;
    if (isNext) return token.replaceAll("'", '');
    if (token === '@end') break;
    isNext = token === '@name';
  }
  return undefined;
}
