/** Finds the dictionary for a message, and loads no other. */
import { existsSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkDictionary, decode } from '../../dictionaries/codec/index.js';
import { CommandFlag, readHeader } from '../../dictionaries/codec/wire.js';
import { Identifiers } from '../../dictionaries/compiler/exported-names.js';
import type { AvpDefinition, Dictionary, Rule } from '../../dictionaries/dictionary.js';
import * as baseModule from '../../dictionaries/generated/base.js';
import type { Avp, Header, Packet } from '../../dictionaries/packet.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import { about, CommandError, type Flags } from './command.js';

export const DICTIONARY_OPTIONS = {
  dictionary: { type: 'string', short: 'd', multiple: true },
  include: { type: 'string', short: 'i', multiple: true },
  application: { type: 'string' },
} as const;

export const DICTIONARY_HELP = `  -d, --dictionary NAME     a bundled dictionary, such as gx, or a .dia, .xml or .js file
  -i, --include DIR         also look for inherited dictionaries in DIR (repeatable)
      --application ID      take this application, by id or name, from XML with several`;

const BUNDLED = new URL('../../dictionaries/generated/', import.meta.url);

/** By application id. Where 3GPP extends an IETF application, the smaller dictionary comes first. */
const BUNDLED_BY_ID = new Map<number, readonly string[]>([
  [1, ['nasreq']],
  [3, ['accounting', 'rf']],
  [4, ['credit-control', 'ro']],
  [5, ['eap']],
  [16777216, ['cx']],
  [16777217, ['sh']],
  [16777236, ['rx']],
  [16777238, ['gx']],
  [16777250, ['sta']],
  [16777251, ['s6a']],
  [16777252, ['s13']],
  [16777255, ['slg']],
  [16777264, ['swm']],
  [16777265, ['swx']],
  [16777272, ['s6b']],
  [16777291, ['slh']],
  [16777302, ['sy']],
  [16777312, ['s6c']],
  [16777313, ['sgd']],
]);

type Labels = readonly (readonly [label: string, value: number])[];

/** A generated module exports the labels of `@define`, which its dictionary does not hold. */
const constantsIn =
  (module: object) =>
  (name: string): Labels =>
    Object.entries(Reflect.get(module, new Identifiers(undefined).claim(name)) ?? {});

const base: Dictionary = baseModule.default;

/** A dictionary with the base protocol behind it, and the labels of their values. */
export class Vocabulary {
  readonly #avps: ReadonlyMap<string, AvpDefinition>;

  constructor(
    readonly dictionary: Dictionary,
    private readonly defines: (name: string) => Labels,
    /** Its name, if it is bundled. */
    readonly bundled?: string,
  ) {
    this.#avps = new Map([...base.avps, ...dictionary.avps].map((avp) => [avp.name, avp]));
  }

  avp(name: string | undefined): AvpDefinition | undefined {
    return name === undefined ? undefined : this.#avps.get(name);
  }

  /** A message's grammar. It is empty for an unknown one. */
  rules(name: string | undefined): readonly Rule[] {
    return [...this.dictionary.messages, ...base.messages].find((each) => each.name === name)?.rules ?? [];
  }

  labels(name: string): Labels {
    return [...(this.avp(name)?.values ?? []), ...this.defines(name), ...constantsIn(baseModule)(name)];
  }

  label(name: string, value: unknown): string | undefined {
    return this.labels(name).find(([, each]) => each === value)?.[0];
  }
}

const loaded = new Map<string, Vocabulary>();

export async function bundledVocabulary(name: string, hint = ''): Promise<Vocabulary> {
  let vocabulary = loaded.get(name);
  if (vocabulary) return vocabulary;
  const names = readdirSync(BUNDLED).flatMap((file) => (file.endsWith('.js') ? file.slice(0, -3) : []));
  if (!names.includes(name)) {
    const choice = didYouMean(name, names) || `; the bundled ones are ${names.join(', ')}`;
    throw new CommandError(`"${name}" is ${hint}no bundled dictionary${choice}`);
  }
  const module = await import(new URL(`${name}.js`, BUNDLED).href);
  vocabulary = new Vocabulary(module.default, constantsIn(module), name);
  loaded.set(name, vocabulary);
  return vocabulary;
}

const isPath = (name: string): boolean => /[./\\]/.test(name);
const isModule = (name: string): boolean => /\.m?js$/.test(name);

/** The dictionary that `--dictionary` names, if it is given. */
export async function chosenVocabulary(
  flags: Flags<typeof DICTIONARY_OPTIONS>,
): Promise<Vocabulary | undefined> {
  const { dictionary: names = [], include, application } = flags;
  const name = names.at(-1);
  if (application !== undefined && (name === undefined || !isPath(name) || isModule(name)))
    throw new CommandError('--application chooses from an XML file, which --dictionary must give');
  if (name === undefined) return undefined;
  // No error, since a script may override an earlier flag with a later one.
  if (names.length > 1) {
    const advice = 'to add AVPs to a dictionary, give only a file that has "@extends NAME"';
    console.error(`warning: of ${names.join(' and ')}, --dictionary uses only ${name}; ${advice}`);
  }
  if (!isPath(name)) return bundledVocabulary(name, 'no path, and ');
  if (!existsSync(name)) throw new CommandError(`${name}: no such file`);
  if (isModule(name)) {
    const module = await about(name, () => import(pathToFileURL(resolve(name)).href));
    checkDictionary(module.default, `the default export of ${name}`);
    return new Vocabulary(module.default, constantsIn(module));
  }
  const { flatten, loadDictionary } = await import('../compiler.js');
  const dictionary = loadDictionary(name, {
    include,
    application,
    onWarning: (message) => console.error(`warning: ${message}`),
  });
  const { defines } = flatten(name, { include, application });
  return new Vocabulary(dictionary, (avp) =>
    defines.flatMap((each) => (each.name === avp ? each.values : [])),
  );
}

/** The bundled dictionaries that may define an application's message. Any can use the base's, such as STR. */
export const candidatesFor = (applicationId: number): string[] => [
  ...(BUNDLED_BY_ID.get(applicationId) ?? []),
  'base',
];

/** What the dictionaries call a command's request and its answer. An unknown command goes by its code. */
export async function commandNames(
  { applicationId, commandCode }: Pick<Header, 'applicationId' | 'commandCode'>,
  chosen: Vocabulary | undefined,
): Promise<{ request: string; answer: string }> {
  const namesIn = ({ dictionary }: Vocabulary) => {
    const [request, answer] = [CommandFlag.request, 0].map(
      (bit) =>
        dictionary.messages.find(
          ({ code, flags }) => code === commandCode && (flags & CommandFlag.request) === bit,
        )?.name,
    );
    return request === undefined ? undefined : { request, answer: answer ?? `${commandCode} answer` };
  };
  let names = chosen?.dictionary.id === applicationId ? namesIn(chosen) : undefined;
  for (const name of candidatesFor(applicationId)) names ??= namesIn(await bundledVocabulary(name));
  return (
    names ?? (chosen && namesIn(chosen)) ?? { request: `${commandCode}`, answer: `${commandCode} answer` }
  );
}

/** A message, with the words to show it in. */
export interface Reading {
  readonly packet: Packet;
  readonly vocabulary: Vocabulary;
}

const unknownAvps = (avps: readonly Avp[]): number =>
  avps.reduce((sum, avp) => sum + Number(avp.name === undefined) + unknownAvps(avp.avps ?? []), 0);

const misfit = ({ name, avps, errors, bin }: Packet): number =>
  (name === undefined ? bin.length : 0) + unknownAvps(avps) + errors.length;

/** Decodes with the chosen dictionary, or else with the bundled one that fits best. */
export async function readMessage(bin: Buffer, chosen: Vocabulary | undefined): Promise<Reading> {
  const readWith = (vocabulary: Vocabulary): Reading => ({
    vocabulary,
    packet: decode(vocabulary.dictionary, bin),
  });
  const { applicationId } = readHeader(bin);
  // A capture of any application has CERs and DWRs in it.
  if (chosen && (applicationId !== 0 || chosen.dictionary.id === 0)) return readWith(chosen);
  const [first = 'base', ...others] = candidatesFor(applicationId);
  let best = readWith(await bundledVocabulary(first));
  for (const name of others) {
    if (misfit(best.packet) === 0) break;
    const reading = readWith(await bundledVocabulary(name));
    if (misfit(reading.packet) < misfit(best.packet)) best = reading;
  }
  return best;
}
