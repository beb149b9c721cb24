import { type AvpList, emptyDictionary, located, namesBy, type ParsedDictionary, placeOf } from './parsed.js';
import type { Resolved } from './resolve.js';
import type { CodecReference } from './scope.js';
import { valuesByName, withDistinctLabels } from './values.js';

/** An equivalent dictionary that inherits nothing. */
export function flattenResolved({ parsed, avps }: Resolved): ParsedDictionary {
  const { name, id, prefix, vendor, messages } = parsed;
  const flat: ParsedDictionary = {
    ...emptyDictionary(name),
    ...(id !== undefined && { id }),
    ...(prefix !== undefined && { prefix }),
    ...(vendor && { vendor }),
    messages,
  };
  for (const { name, code, flags, rules, values, defines, definition } of avps) {
    flat.avps.push(flags === definition.flags ? definition : { ...definition, flags });
    if (rules) flat.groups.push({ name, code, rules });
    if (values.length > 0) flat.enums.push({ name, values: withDistinctLabels(values) });
    if (defines.length > 0) flat.defines.push({ name, values: withDistinctLabels(defines) });
  }
  const modules = (section: CodecReference['section']): AvpList[] =>
    namesBy(avps, ({ codec }) => (codec?.section === section ? codec.module : undefined)).map(
      ([name, avps]) => ({ name, avps }),
    );
  const otherVendors = namesBy(avps, ({ vendorId }) => (vendorId === vendor?.id ? undefined : vendorId));
  flat.customTypes = modules('custom_types');
  flat.codecs = modules('codecs');
  flat.avpVendorIds = otherVendors.map(([vendorId, avps]) => ({ vendorId, avps }));
  for (const mark of ['optionalMbit', 'mayRepeat'] as const) {
    const names = avps.filter((avp) => avp[mark]).map((avp) => avp.name);
    if (names.length > 0) flat[mark] = [names];
  }
  const avpNames = new Set(avps.map((avp) => avp.name));
  for (const list of valuesByName(parsed.defines).values())
    if (!avpNames.has(list.name)) flat.defines.push(list);
  return located(flat, placeOf(parsed));
}
