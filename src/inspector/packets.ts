/** A traced message as the page shows it, cut to a bounded size. */

import { isUtf8 } from 'node:buffer';
import { commandNames } from '#inspector-page';
import { applicationOf, commandOf, isRequest } from '../../actors/model/wire.js';
import { findUint32 } from '../../actors/model/wire-avps.js';
import { clip, hexId } from '../../actors/util/log.js';
import { type Codec, resultCodeOf, rulesToShow } from '../../dictionaries/codec/index.js';
import { ResultCode } from '../../dictionaries/generated/base.js';
import type { Avp, Packet } from '../../dictionaries/packet.js';
import { meaningOf } from '../3gpp/meaning.js';
import { type AnswerResult, resultOf } from '../3gpp/result.js';
import { sessionOf, subscribersOf } from '../capture/subscriber.js';
import type { Crossing } from '../debug/crossings.js';
import { avpFlags, commandFlags } from '../debug/flags.js';
import { MASK } from '../debug/mask.js';
import { isSecret } from '../debug/secret-avps.js';
import { CODEC, nameOf, type Traced } from '../debug/trace.js';
import { type AvpRow, LONGEST_SUBJECT, type PacketView, type TraceRow, type WireView } from './protocol.js';

const MOST_AVPS = 300;
const LONGEST_DATA = 128;
const MOST_SUBSCRIBERS = 8;
const CC_REQUEST_TYPE = 416;
const ACCOUNTING_RECORD_TYPE = 480;

export const resultNames: Record<string, string> = Object.fromEntries(
  Object.entries(ResultCode).map(([name, code]) => [code, name]),
);

/** A name from the bundled dictionaries, for what a relay carries. Any application may use the base's commands. */
export function bundledName(bin: Buffer): string | undefined {
  const command = `${commandOf(bin)} ${isRequest(bin) ? 'request' : 'answer'}`;
  return commandNames[`${applicationOf(bin)} ${command}`] ?? commandNames[`0 ${command}`];
}

/** From the bytes, so that a relay shows it too. Both AVPs count from 1. */
const stepOf = (bin: Buffer): string | undefined =>
  ['initial', 'update', 'termination', 'event'][(findUint32(bin, CC_REQUEST_TYPE) ?? 0) - 1] ??
  ['event', 'start', 'interim', 'stop'][(findUint32(bin, ACCOUNTING_RECORD_TYPE) ?? 0) - 1];

const canBeFollowed = (name: string): boolean => name.length <= LONGEST_SUBJECT;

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

function avpRows(packet: Packet, codec: Codec | undefined, masked: boolean): AvpRow[] {
  const rows: AvpRow[] = [];
  const result = resultOf(packet);
  const add = (avps: readonly Avp[], depth: number): void => {
    for (const avp of avps) {
      if (rows.length > MOST_AVPS) return;
      const { name = 'Unknown', type = '', code, vendorId, data } = avp;
      const hidden = masked && isSecret(code, vendorId, data.length) && data.includes(MASK);
      rows.push({
        depth,
        name,
        code,
        vendorId,
        flags: onlySet(avpFlags(avp)),
        type,
        value: hidden && data.every((byte) => byte === MASK) ? `${data.length} bytes` : valueText(avp),
        label: meaningOf(avp, avps) ?? labelOf(avp, result, codec),
        masked: hidden || undefined,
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
  masked: boolean,
): PacketView {
  const { header, bin, errors } = packet;
  const avps = avpRows(packet, codec, masked);
  const session = sessionOf(bin);
  return {
    direction,
    name: packet.name ?? bundledName(bin) ?? nameOf(packet),
    isRequest: header.isRequest,
    retransmitted: header.isRetransmitted,
    exchange: `${header.hopByHopId} ${header.endToEndId}`,
    session: session && canBeFollowed(session) ? session : undefined,
    subscribers: subscribersOf(bin).filter(canBeFollowed).slice(0, MOST_SUBSCRIBERS),
    step: stepOf(bin),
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

export function wireView({ id, link, fromDialler, from, to }: Crossing, bin: Buffer): WireView {
  return { id, link, fromDialler, from, to, base64: bin.toString('base64') };
}

export function traceRow(entry: Traced, masked: boolean): TraceRow {
  const { type, time, service, peer, text, packet, message } = entry;
  const direction = message === 'diameter.recv' ? 'recv' : 'send';
  return {
    type,
    time,
    service,
    peer,
    text,
    packet: packet && packetView(packet, direction, entry[CODEC], masked),
  };
}
