// The dictionary compiler, as `diameter-actors/compiler`.
export {
  type DictionaryInput,
  flatten,
  format,
  type GeneratedDictionary,
  generate,
  loadDictionary,
  parse,
} from '../dictionaries/compiler/index.js';
export type { CompileOptions, GenerateOptions, LoadOptions } from '../dictionaries/compiler/options.js';
export type { ParsedDictionary } from '../dictionaries/compiler/parsed.js';
export { DictionaryError, type DictionaryProblem } from '../dictionaries/compiler/problems.js';
