// Reads an XML dictionary, with the files that its entities name, into a list of elements.
import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SaxesParser } from 'saxes';
import { messageOf } from '../error.js';
import type { Place, Problems, Source } from './problems.js';
import { readText } from './source-text.js';

const MAX_ENTITY_FILES = 256;

/** Stands around the name of an external entity in text. XML forbids the character itself. */
const MARK = '\uffff';

export interface XmlElement {
  readonly tag: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly place: Place;
  /** For an `avp`, every element inside it. */
  readonly parts: XmlElement[];
  /** The elements directly inside it. */
  readonly children: XmlElement[];
}

/** The elements outside any `avp`, and the `avp`s themselves, in document order. */
export function readElements(main: Source, problems: Problems): XmlElement[] {
  const elements: XmlElement[] = [];
  const files = new Map<string, string>();
  const included = new Set<string>();
  const open: XmlElement[] = [];

  function include(entity: string, place: Place): void {
    const file = files.get(entity) ?? '';
    let source: Source;
    try {
      const path = besideMain(main, file);
      // Once each, so that entities can neither loop nor multiply.
      if (included.has(path)) throw new Error('it is already included');
      if (included.add(path).size > MAX_ENTITY_FILES)
        throw new Error(`the limit is ${MAX_ENTITY_FILES} files`);
      source = { path, text: readText(path) };
    } catch (thrown) {
      problems.add(place, `the entity ${entity} cannot include "${file}": ${messageOf(thrown)}`);
      return;
    }
    read(source);
  }

  function read(source: Source): void {
    const text = takeDeclarations(source.text, files);
    const parser = new SaxesParser({ fragment: true, position: true });
    const before = (character: string): Place => ({
      source,
      offset: Math.max(0, text.lastIndexOf(character, parser.position - 1)),
    });
    const references: Place[] = [];
    let avp: XmlElement | undefined;
    parser.ENTITIES = new Proxy(parser.ENTITIES, {
      get(predefined, name: string) {
        if (!files.has(name)) return predefined[name];
        references.push(before('&'));
        return MARK + name + MARK;
      },
    });
    parser.on('text', (content) => {
      const names = content.split(MARK).filter((_, index) => index % 2 === 1);
      const places = references.splice(0).slice(-names.length);
      for (const [index, name] of names.entries()) include(name, places[index] ?? { source });
    });
    parser.on('opentag', ({ name, attributes }) => {
      const element = {
        tag: name,
        attributes: new Map(Object.entries(attributes)),
        place: before('<'),
        parts: [],
        children: [],
      };
      open.at(-1)?.children.push(element);
      open.push(element);
      (avp && name !== 'avp' ? avp.parts : elements).push(element);
      if (name === 'avp') avp = element;
    });
    parser.on('closetag', ({ name }) => {
      open.pop();
      if (name === 'avp') avp = undefined;
    });
    // What follows a fault in the XML itself cannot be trusted, so the first one ends the run.
    parser.on('error', ({ message }) => {
      const fault = message.replace(/^\d+:\d+: |\.$/g, '');
      const offset = Math.max(0, Math.min(parser.position - 1, text.trimEnd().length));
      problems.add({ source, offset }, `not well-formed XML: ${fault}`);
      throw problems.toError();
    });
    parser.write(text).close();
  }

  read(main);
  return elements;
}

/**
 * Notes the external entities, which Wireshark lets any file declare, and blanks every declaration and comment.
 * What is left is an XML fragment with its offsets unchanged.
 */
function takeDeclarations(text: string, files: Map<string, string>): string {
  const blank = (markup: string): string => ' '.repeat(markup.length);
  return text
    .replace(/<!--.*?(?:-->|$)|<!ENTITY[^<>]*>|<\?[^<>]*>/gs, (markup) => {
      if (markup.startsWith('<!--') && !markup.endsWith('-->')) return markup;
      const [, name, , file] = /^<!ENTITY\s+([\w.-]+)\s+SYSTEM\s+(["'])([^"']*)\2/.exec(markup) ?? [];
      if (name && file !== undefined && !files.has(name)) files.set(name, file);
      return blank(markup);
    })
    .replace(/<!DOCTYPE[^<>]*>/, blank);
}

function besideMain({ path: main }: Source, file: string): string {
  if (main === undefined) throw new Error('the XML came from no file');
  const elsewhere = new Error('only files beside the main one are read');
  if (!/^(?:\.\/)?[^/\\:]+$/.test(file)) throw elsewhere;
  const path = join(dirname(main), file);
  let target: string;
  try {
    target = realpathSync(path);
  } catch {
    throw new Error('no such file');
  }
  if (![realpathSync(dirname(main)), dirname(realpathSync(main))].includes(dirname(target))) throw elsewhere;
  return path;
}
