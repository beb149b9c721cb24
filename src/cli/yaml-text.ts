/** Reads a request in YAML. Import it on demand: the parser is slow to load. */
import { isAlias, isMap, isNode, isScalar, isSeq, parseDocument, type YAMLError } from 'yaml';
import { type Document, GIVEN_TWICE, pathTo, placeIn, SECOND_MESSAGE, Unquoted } from './document.js';

function problemOf({ code, message, pos }: YAMLError, text: string): string {
  if (code === 'MULTIPLE_DOCS') return SECOND_MESSAGE;
  if (code === 'MULTILINE_IMPLICIT_KEY')
    return 'expected "name: value", with an ordinary space after the colon';
  if (code !== 'DUPLICATE_KEY') return message;
  return `"${/^["']?([^:"'\n]*)/.exec(text.slice(pos[0]))?.[1]}" ${GIVEN_TWICE}`;
}

export function parseYaml(text: string): Document {
  const document = parseDocument(text, {
    schema: 'core',
    merge: true,
    prettyErrors: false,
    logLevel: 'error',
  });
  const fail = (offset: number, problem: string): never => {
    throw new Error(`${placeIn(text, offset)}: ${problem}`);
  };
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) fail(fault.pos[0], problemOf(fault, text));

  if (document.contents === null) throw new Error('it is empty');

  const offsets = new Map<string, number>();
  const startOf = (node: unknown): number => (isNode(node) ? (node.range?.[0] ?? 0) : 0);
  const walk = (node: unknown, path: string, around: readonly unknown[]): void => {
    const enter = (step: string | number, start: unknown, value: unknown): void => {
      offsets.set(pathTo(path, step), startOf(start));
      walk(value, pathTo(path, step), [...around, node]);
    };
    if (isMap(node)) for (const { key, value } of node.items) enter(String(key), key, value);
    else if (isSeq(node)) for (const [index, item] of node.items.entries()) enter(index, item, item);
    else if (isAlias(node)) {
      const target = node.resolve(document) ?? fail(startOf(node), `no &${node.source} comes before this`);
      if (around.includes(target)) fail(startOf(node), `*${node.source} is inside what it stands for`);
    } else if (isScalar(node) && typeof node.value !== 'string') {
      node.value = new Unquoted(node.source ?? '', node.value);
    }
  };
  walk(document.contents, '', []);
  return { value: document.toJS(), offsets };
}
