// Reads the attributes and children of an XML dictionary's elements, and reports what is wrong with them.
import type { Place, Problems } from './problems.js';
import { MAX_UNSIGNED32 } from './tokens.js';
import type { XmlElement } from './xml-elements.js';

/** Warns of something that the import mended or left out. */
export type Note = (place: Place, message: string) => void;

/** An attribute that holds a name, without what a dictionary file cannot hold. */
export const nameOf = ({ attributes }: XmlElement, key = 'name'): string =>
  (attributes.get(key) ?? '').replaceAll("'", '').replace(/\s+/g, ' ').trim();

export function integer(
  { tag, attributes, place }: XmlElement,
  key: string,
  problems: Problems,
  min = 0,
  max = MAX_UNSIGNED32,
): number {
  const text = attributes.get(key)?.trim() ?? '';
  const value = /^(?:-?\d+|0x[\da-f]+)$/i.test(text) ? Number(text) || 0 : Number.NaN;
  if (value >= min && value <= max) return value;
  problems.add(place, `the ${key} of <${tag}> must be a number from ${min} to ${max}, not "${text}"`);
  return 0;
}

export const childrenOf = ({ children }: XmlElement, tag: string): XmlElement[] =>
  children.filter((child) => child.tag === tag);

/** For each tag of a format, the tags that it may hold and, where a misspelt one would change a rule, its attributes. */
export type Vocabulary = Readonly<
  Record<string, { holds?: readonly string[]; attributes?: readonly string[] }>
>;

export function noteUnknown(element: XmlElement, vocabulary: Vocabulary, note: Note): void {
  const { holds = [], attributes } = vocabulary[element.tag] ?? {};
  for (const key of element.attributes.keys()) {
    if (attributes?.includes(key) === false)
      note(element.place, `the unknown attribute ${key} of <${element.tag}> is left out`);
  }
  for (const child of element.children) {
    if (holds.includes(child.tag)) noteUnknown(child, vocabulary, note);
    else note(child.place, `<${child.tag}> is left out: it does not belong in <${element.tag}>`);
  }
}
