/** The names that a file may use for applications, commands and AVPs. */
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { didYouMean } from '../../dictionaries/suggest.js';
import type { Dictionary } from '../index.js';
import { type Place, quote, reasonOf } from './file/faults.js';
import { defaultExportOf } from './user-module.js';

/** The folder behind `diameter-actors/dictionaries/*`. */
const BUNDLED = new URL('../../dictionaries/generated/', import.meta.url);
const REQUEST_FLAG = 0x80;

export interface NamedApplication {
  readonly id: number;
  readonly dictionary: Dictionary | undefined;
}

async function bundledDictionaries(): Promise<Map<string, Dictionary>> {
  const files = readdirSync(BUNDLED).filter((file) => file.endsWith('.js') && !file.includes('rfc3588'));
  const load = async (file: string): Promise<[string, Dictionary]> => [
    file.slice(0, -'.js'.length),
    (await import(new URL(file, BUNDLED).href)).default,
  ];
  return new Map(await Promise.all(files.sort().map(load)));
}

async function ownDictionary(path: string): Promise<Dictionary> {
  if (!/\.m?js$/.test(path)) return (await import('../compiler.js')).loadDictionary(path);
  const dictionary: Dictionary = Object(await defaultExportOf(path));
  if (!Array.isArray(dictionary.avps)) throw new Error('its default export is no dictionary');
  return dictionary;
}

const readNumber = (given: string, limit: number): number | undefined =>
  /^(?:\d+|0x[\da-f]+)$/i.test(given) && Number(given) < limit ? Number(given) : undefined;

const requestsOf = (dictionaries: readonly (Dictionary | undefined)[]) =>
  dictionaries.flatMap((each) => each?.messages ?? []).filter(({ flags }) => flags & REQUEST_FLAG);

export class Names {
  /** The user's own come first. */
  private constructor(private readonly byName: ReadonlyMap<string, Dictionary>) {}

  static async load(paths: readonly string[], folder: string, place: Place): Promise<Names> {
    const byName = new Map<string, Dictionary>();
    for (const [index, path] of paths.entries()) {
      try {
        const dictionary = await ownDictionary(resolve(folder, path));
        byName.set(dictionary.name.toLowerCase(), dictionary);
      } catch (thrown) {
        place
          .at(index)
          .report(`${reasonOf(thrown)}; give a .dia, .xml or generated .js file that diameterc accepts`);
      }
    }
    for (const [name, dictionary] of await bundledDictionaries())
      if (!byName.has(name)) byName.set(name, dictionary);
    return new Names(byName);
  }

  /** Every dictionary. Those of these applications come first, since a few names mean different things in two. */
  dictionaries(preferred: readonly NamedApplication[] = []): Dictionary[] {
    const first = preferred.flatMap(({ dictionary }) => dictionary ?? []);
    return [...new Set([...first, ...this.byName.values()])];
  }

  application(given: string, place: Place): NamedApplication | undefined {
    const id = readNumber(given, 2 ** 32);
    if (id !== undefined) return { id, dictionary: this.dictionaries().find((each) => each.id === id) };
    const dictionary = this.byName.get(given.toLowerCase());
    if (dictionary?.id !== undefined) return { id: dictionary.id, dictionary };
    const known = [...this.byName].flatMap(([name, each]) => (each.id === undefined ? [] : name));
    const hint = didYouMean(given, known) || `; give its id, or one of ${known.join(', ')}`;
    return place.report(`${quote(given)} is no known application${hint}`);
  }

  commandCode(given: string, applications: readonly NamedApplication[], place: Place): number | undefined {
    const code = readNumber(given, 2 ** 24);
    if (code !== undefined) return code;
    const named = (dictionaries: readonly (Dictionary | undefined)[]) =>
      new Set(requestsOf(dictionaries).flatMap(({ name, code }) => (name === given ? (code ?? []) : [])));
    const ofApplications = named(applications.map(({ dictionary }) => dictionary));
    const codes = [...(ofApplications.size > 0 ? ofApplications : named(this.dictionaries()))];
    if (codes.length === 1) return codes[0];
    if (codes.length > 1)
      return place.report(`${given} is command ${codes.join(' or ')}; give the code, or one application`);
    const known = requestsOf(this.dictionaries()).map(({ name }) => name);
    const hint = didYouMean(given, known) || '; give a name such as ULR, or a command code';
    return place.report(`${quote(given)} is no known request${hint}`);
  }
}
