/** Checks a decoded message against what the generated types say of it. */
import type { Dictionary, Rule } from '../../dictionaries/dictionary.js';

function isOfType(type: string, value: any) {
  if (type.endsWith('64') && type !== 'Float64') return typeof value === 'bigint';
  if (/\d\d$|Enumerated/.test(type)) return typeof value === 'number';
  if (type === 'OctetString') return Buffer.isBuffer(value);
  if (type === 'Time') return value instanceof Date;
  if (type === 'DiameterURI') return typeof value.fqdn === 'string';
  return typeof value === 'string' || (type === 'Address' && Buffer.isBuffer(value.data));
}

/** The paths at which `fields` is not of its type. */
export function misshapen(dictionary: Dictionary, rules: readonly Rule[], fields: any, at = ''): string[] {
  const strays = Object.keys(fields).filter(
    (key) => key !== 'AVP' && !rules.some(({ name }) => name === key),
  );
  const wrong = rules.flatMap(({ name, min, max = Infinity }) => {
    const [value, path] = [fields[name], at + name];
    if (name === 'AVP') return value?.every(({ data }: any) => Buffer.isBuffer(data)) ? [] : [path];
    if (value === undefined) return min > 0 || max > 1 ? [path] : [];
    if (max === 0 || Array.isArray(value) !== max > 1) return [path];
    const avp = dictionary.avps.find((each) => each.name === name)!;
    return [value].flat().flatMap((each) => {
      if (avp.rules) return misshapen(dictionary, avp.rules, each, `${path}.`);
      return isOfType(avp.type, each) ? [] : [path];
    });
  });
  return [...strays.map((key) => at + key), ...wrong];
}
