/** Turns the file's text into the value that an AVP's type takes. */
import { didYouMean } from '../../dictionaries/suggest.js';
import type { Dictionary } from '../index.js';
import { type Place, quote } from './file/faults.js';
import { isMapping } from './file/values.js';

type Definition = Dictionary['avps'][number];

/** The AVP at the end of a path, whose step is a name, or a code with or without its vendor. */
function definitionAt(path: string, dictionaries: readonly Dictionary[]): Definition | undefined {
  const step = path
    .replace(/\[[^\]]*\]/g, '')
    .split('.')
    .at(-1);
  const isIt = ({ name, code, vendorId }: Definition): boolean =>
    step === name || step === (vendorId === undefined ? `${code}` : `${code}:${vendorId}`);
  return dictionaries.map(({ avps }) => avps.find(isIt)).find(Boolean);
}

export const bytesOrText = (text: string): Buffer | string =>
  /^0x(?:[\da-f]{2})+$/i.test(text) ? Buffer.from(text.slice(2), 'hex') : text;

const INTEGER = /^(?:-?\d+|0x[\da-f]+)$/i;

function scalarFor(text: string, avp: Definition | undefined, place: Place): unknown {
  const refuse = (hint: string) => place.report(`${quote(text)} is no ${avp?.type}${hint}`);
  switch (avp?.type) {
    case undefined:
    case 'OctetString':
      return bytesOrText(text);
    case 'Grouped':
      return refuse('; give its members, each as "Name: value"');
    case 'Integer64':
    case 'Unsigned64':
      return INTEGER.test(text) ? BigInt(text) : refuse('; give a whole number');
    case 'Integer32':
    case 'Unsigned32':
    case 'Enumerated': {
      const labels = new Map(avp.values);
      if (INTEGER.test(text)) return Number(text);
      const wanted = [...labels.keys()].slice(0, 10).concat('a whole number').join(', ');
      return labels.get(text) ?? refuse(didYouMean(text, labels.keys()) || `; give ${wanted}`);
    }
    case 'Float32':
    case 'Float64':
      return text.trim() && Number.isFinite(Number(text)) ? Number(text) : refuse('; give a number');
    case 'Time':
      return /^\d{4}-\d\d-\d\dT.*(?:Z|[+-]\d\d:\d\d)$/.test(text) && Date.parse(text)
        ? new Date(text)
        : refuse('; give a time with its zone, such as 2030-01-31T12:00:00Z');
    default:
      return text;
  }
}

/** A list gives several occurrences, and a mapping the members of a group. */
export function valueFor(
  path: string,
  given: unknown,
  dictionaries: readonly Dictionary[],
  place: Place,
): unknown {
  if (Array.isArray(given))
    return given.map((each, index) => valueFor(path, each, dictionaries, place.at(index)));
  const avp = definitionAt(path, dictionaries);
  if (typeof given === 'string') return scalarFor(given, avp, place);
  if (!isMapping(given)) return place.report('it has no value; give one');
  const members = Object.entries(given).map(([name, each]) => {
    const value = valueFor(name, each, dictionaries, place.at(name));
    const repeats = avp?.rules?.some((rule) => rule.name === name && rule.max !== 1);
    return [name, repeats ? [value].flat() : value];
  });
  return Object.fromEntries(members);
}
