// Tells the XML formats apart, and imports each as a dictionary.
import { isGoDiameter, readGoDiameter } from './go-diameter.js';
import { isJdiameter, readJdiameter } from './jdiameter.js';
import type { CompileOptions } from './options.js';
import { emptyDictionary, located, type ParsedDictionary } from './parsed.js';
import { describePlace, Problems, printable, type Source } from './problems.js';
import { applyOptions, Resolver } from './resolve.js';
import type { ScopedAvp } from './scope.js';
import { importWireshark } from './wireshark.js';
import { importApplication } from './xml-application.js';
import type { Note } from './xml-attributes.js';
import { readElements } from './xml-elements.js';

const BASE_PROTOCOL = 'diameter_gen_base_rfc6733';

export const isXml = ({ text }: Source): boolean => text.trimStart().startsWith('<');

/**
 * Gives the dictionary, and the options that the import has not used up.
 * Throws a DictionaryError for what cannot be read. What can be mended is, with a call to `onWarning`.
 */
export function importXml(source: Source, options: CompileOptions): [ParsedDictionary, CompileOptions] {
  const problems = new Problems();
  const note: Note = (place, message) =>
    options.onWarning?.(printable(`${describePlace(place)}: ${message}`));
  const elements = readElements(source, problems);
  const read = isGoDiameter(elements) ? readGoDiameter : isJdiameter(elements) ? readJdiameter : undefined;
  if (!read) return [importWireshark(source, elements, problems, note), options];
  const document = read(elements, problems, note);
  problems.throwIfAny();
  // The import inherits only the AVPs that the file lacks. To inherit whole dictionaries as well would clash with its own.
  const inherits = options.inherits?.filter((change) => change.includes('/'));
  const remaining = { ...options, inherits, application: undefined };
  const context = {
    source,
    wanted: options.application,
    inheritable: inheritable(source, options),
    problems,
    note,
  };
  const parsed = importApplication(document, context);
  problems.throwIfAny();
  return [parsed, remaining];
}

/** The AVPs of the base protocol, then those of each dictionary in the option `inherits`. */
function inheritable(source: Source, { include, inherits }: CompileOptions): ScopedAvp[] {
  const heir = (sections: ParsedDictionary['inherits']): ParsedDictionary =>
    located({ ...emptyDictionary('xml'), inherits: sections }, { source });
  const all = heir([located({ name: BASE_PROTOCOL, avps: [] }, { source })]);
  applyOptions(all, { inherits });
  const replacements = inherits?.filter((change) => change.includes('/'));
  const resolver = new Resolver({ include, inherits: replacements, indirectInherits: true });
  // One at a time, since two of them may well define one name.
  return all.inherits.flatMap((section) => resolver.resolve(heir([section])).avps);
}
