/** A traced message as the page shows it, cut to a bounded size. */

import { isUtf8 } from 'node:buffer';
import { clip, hexId } from '../../actors/util/log.js';
import { type Codec, resultCodeOf, rulesToShow } from '../../dictionaries/codec/index.js';
import { ResultCode } from '../../dictionaries/generated/base.js';
import type { Avp, Packet } from '../../dictionaries/packet.js';
import { meaningOf } from '../3gpp/meaning.js';
import { type AnswerResult, resultOf } from '../3gpp/result.js';
import { avpFlags, commandFlags } from '../debug/flags.js';
import { CODEC, nameOf, type Traced } from '../debug/trace.js';
import type { AvpRow, PacketView, TraceRow } from './protocol.js';

const MOST_AVPS = 300;
const LONGEST_DATA = 128;

export const resultNames: Record<string, string> = Object.fromEntries(
  Object.entries(ResultCode).map(([name, code]) => [code, name]),
);

const onlySet = (flags: string): string => flags.replaceAll('-', '');

function bytesText(data: Buffer): string {
  const shown = data.subarray(0, LONGEST_DATA);
  const text =
    isUtf8(shown) && !/\p{C}/u.test(shown.toString()) ? `"${shown}"` : `0x${shown.toString('hex')}`;
  return shown.length < data.length ? `${text}… (${data.length} bytes)` : text;
}

function valueText({ value, data, avps, type }: Avp): string {
  if (avps) return '';
  if (value instanceof Date) return value.toISOString();
  if (['string', 'number', 'bigint'].includes(typeof value)) return clip(String(value));
  return type === 'DiameterURI' ? clip(data.toString('latin1', 0, 256)) : bytesText(data);
}

function labelOf(
  { name, type, value }: Avp,
  result: AnswerResult | undefined,
  codec: Codec | undefined,
): string | undefined {
  const resultAvp = result?.vendorId === undefined ? 'Result-Code' : 'Experimental-Result-Code';
  if (name === resultAvp && value === result?.code) return result?.name;
  if (name === 'Result-Code') return resultNames[String(value)];
  if (type !== 'Enumerated') return undefined;
  const definition = codec?.dictionary.avps.find((each) => each.name === name);
  return definition?.values?.find(([, number]) => number === value)?.[0];
}

function avpRows(packet: Packet, codec: Codec | undefined): AvpRow[] {
  const rows: AvpRow[] = [];
  const result = resultOf(packet);
  const add = (avps: readonly Avp[], depth: number): void => {
    for (const avp of avps) {
      if (rows.length > MOST_AVPS) return;
      const { name = 'Unknown', type = '', code, vendorId } = avp;
      rows.push({
        depth,
        name,
        code,
        vendorId,
        flags: onlySet(avpFlags(avp)),
        type,
        value: valueText(avp),
        label: meaningOf(avp, avps) ?? labelOf(avp, result, codec),
      });
      add(avp.avps ?? [], depth + 1);
    }
  };
  add(packet.avps, 0);
  return rows;
}

function packetView(
  packet: Packet,
  direction: PacketView['direction'],
  codec: Codec | undefined,
): PacketView {
  const { header, bin, errors } = packet;
  const avps = avpRows(packet, codec);
  return {
    direction,
    name: nameOf(packet),
    result: header.isRequest ? undefined : resultCodeOf(bin),
    bytes: bin.length,
    header: [
      ['Command', String(header.commandCode)],
      ['Application', String(header.applicationId)],
      ['Flags', onlySet(commandFlags(header)) || 'none'],
      ['Hop-by-Hop', hexId(header.hopByHopId)],
      ['End-to-End', hexId(header.endToEndId)],
    ],
    errors: errors.map(({ code, message }) => clip(`${code}: ${message}`)),
    tolerate: rulesToShow(packet),
    avps: avps.slice(0, MOST_AVPS),
    cut: avps.length > MOST_AVPS,
  };
}

export function traceRow(entry: Traced): TraceRow {
  const { type, time, service, peer, text, packet, message } = entry;
  const direction = message === 'diameter.recv' ? 'recv' : 'send';
  return { type, time, service, peer, text, packet: packet && packetView(packet, direction, entry[CODEC]) };
}
