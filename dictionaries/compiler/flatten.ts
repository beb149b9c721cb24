import { type AvpList, emptyDictionary, located, type ParsedDictionary, placeOf } from './parsed.js';
import type { Resolved } from './resolve.js';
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
  const listIn = (lists: AvpList[], module: string): string[] => {
    const list = lists.find((candidate) => candidate.name === module) ?? { name: module, avps: [] };
    if (list.avps.length === 0) lists.push(list);
    return list.avps;
  };
  const byVendor = new Map<number, string[]>();
  for (const { name, code, vendorId, rules, values, defines, codec, definition } of avps) {
    flat.avps.push(definition);
    if (rules) flat.groups.push({ name, code, rules });
    if (values.length > 0) flat.enums.push({ name, values: withDistinctLabels(values) });
    if (defines.length > 0) flat.defines.push({ name, values: withDistinctLabels(defines) });
    if (codec) listIn(codec.section === 'codecs' ? flat.codecs : flat.customTypes, codec.module).push(name);
    if (vendorId === undefined || vendorId === vendor?.id) continue;
    if (!byVendor.has(vendorId)) byVendor.set(vendorId, []);
    byVendor.get(vendorId)?.push(name);
  }
  flat.avpVendorIds = [...byVendor].map(([vendorId, names]) => ({ vendorId, avps: names }));
  const avpNames = new Set(avps.map((avp) => avp.name));
  for (const list of valuesByName(parsed.defines).values())
    if (!avpNames.has(list.name)) flat.defines.push(list);
  return located(flat, placeOf(parsed));
}
