/** A message as JSON that loses no AVP. `json-values.ts` reads it back. */
import { headOf } from '../../dictionaries/codec/failed-avp.js';
import { rulesToShow } from '../../dictionaries/codec/index.js';
import type { Rule } from '../../dictionaries/dictionary.js';
import type { Avp } from '../../dictionaries/packet.js';
import type { Reading, Vocabulary } from './vocabulary.js';

/** Undefined if only its bytes can stand for it. */
function jsonValue({ name, type, value, data, avps }: Avp, vocabulary: Vocabulary): unknown {
  const definition = vocabulary.avp(name);
  if (!definition || definition.custom || value === undefined) return undefined;
  if (avps) return jsonFields(avps, definition.rules ?? [], vocabulary);
  if (type === 'DiameterURI') return data.toString();
  if (type === 'OctetString') return data.toString('hex');
  if (type === 'Address' && typeof value !== 'string') {
    return { family: data.readUInt16BE(), data: data.toString('hex', 2) };
  }
  if (Object.is(value, -0)) return '-0';
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))
    ? String(value)
    : value;
}

/** Outside the grammar the M bit decides whether a peer refuses the AVP, so unusual flags are kept. */
function otherAvp(avp: Avp, value: unknown, vocabulary: Vocabulary): object {
  const { name, code, vendorId, isMandatory, needEncryption, data } = avp;
  if (value !== undefined && vocabulary.avp(name)?.flags === headOf(avp).flags) return { name, value };
  return {
    name,
    code,
    vendorId,
    isMandatory,
    needEncryption: needEncryption || undefined,
    data: data.toString('hex'),
  };
}

function jsonFields(avps: readonly Avp[], rules: readonly Rule[], vocabulary: Vocabulary): object {
  const fields = new Map<string, unknown>();
  const append = (name: string, value: unknown): void => {
    const values = fields.get(name);
    if (Array.isArray(values)) values.push(value);
    else fields.set(name, [value]);
  };
  for (const avp of avps) {
    const value = jsonValue(avp, vocabulary);
    const rule = value === undefined ? undefined : rules.find(({ name }) => name === avp.name);
    if (rule?.max === 1 && !fields.has(rule.name)) fields.set(rule.name, value);
    else if (rule && (rule.max ?? Number.POSITIVE_INFINITY) > 1) append(rule.name, value);
    else append('AVP', otherAvp(avp, value, vocabulary));
  }
  return Object.fromEntries(fields);
}

export function packetJson({ packet, vocabulary }: Reading): object {
  const { name, header, avps, errors } = packet;
  return {
    dictionary: vocabulary.bundled,
    name,
    header,
    msg: jsonFields(avps, vocabulary.rules(name), vocabulary),
    errors: errors.map(({ code, path, message }) => ({ code, path, message })),
    tolerate: rulesToShow(packet),
  };
}
