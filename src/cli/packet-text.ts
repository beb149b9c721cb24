/** A message as a tree for people to read. */

import { hexId } from '../../actors/util/log.js';
import { rulesToShow } from '../../dictionaries/codec/index.js';
import type { Avp } from '../../dictionaries/packet.js';
import { meaningOf } from '../3gpp/meaning.js';
import { avpFlags, commandFlags } from '../debug/flags.js';
import type { Reading, Vocabulary } from './vocabulary.js';

function bytesText(data: Buffer): string {
  if (data.length === 0) return '(empty)';
  const text = data.toString('latin1');
  return `0x${data.toString('hex')}${/^[ -~]+$/.test(text) ? ` ${JSON.stringify(text)}` : ''}`;
}

export function valueText({ name = '', type, value, data }: Avp, vocabulary: Vocabulary): string {
  if (value === undefined) return `${bytesText(data)}${type ? ` (not a valid ${type})` : ''}`;
  if (value instanceof Date) return value.toISOString().replace('.000', '');
  if (type === 'DiameterURI') return JSON.stringify(data.toString());
  if (typeof value === 'string') return type === 'Address' ? value : JSON.stringify(value);
  if (type === 'Address') return `family ${data.readUInt16BE()}, ${bytesText(data.subarray(2))}`;
  if (typeof value === 'object') return bytesText(data);
  const label = vocabulary.label(name, value);
  return label === undefined ? String(value) : `${value} (${label})`;
}

function avpLines(avps: readonly Avp[], vocabulary: Vocabulary, indent: string): string[] {
  return avps.flatMap((avp) => {
    const { name = 'Unknown', code, vendorId } = avp;
    const title = `${indent}${name} (${code}${vendorId === undefined ? '' : `, vendor ${vendorId}`}) ${avpFlags(avp)}`;
    if (avp.avps) return [title, ...avpLines(avp.avps, vocabulary, `${indent}  `)];
    const meaning = meaningOf(avp, avps);
    if (meaning === undefined) return `${title} = ${valueText(avp, vocabulary)}`;
    return `${title} = ${avp.type === 'OctetString' ? `0x${avp.data.toString('hex')}` : avp.value} (${meaning})`;
  });
}

export function packetLines({ packet, vocabulary }: Reading): string[] {
  const { header, name = header.isRequest ? 'Unknown request' : 'Unknown answer' } = packet;
  const dictionary = vocabulary.bundled ?? vocabulary.dictionary.name;
  const rules = rulesToShow(packet);
  return [
    `${name} (${header.commandCode}) ${commandFlags(header)} application ${header.applicationId}, dictionary ${dictionary}`,
    `hop-by-hop ${hexId(header.hopByHopId)}, end-to-end ${hexId(header.endToEndId)}, ${header.length} bytes`,
    ...avpLines(packet.avps, vocabulary, '  '),
    ...packet.errors.map(
      ({ code, message }) => `error ${code} (${vocabulary.label('Result-Code', code)}): ${message}`,
    ),
    ...(rules ? [`tolerate: ${rules}`] : []),
  ];
}
