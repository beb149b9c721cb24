/** One message in full: its header, its AVPs and its bytes. */
import type { AvpRow, TraceRow, WireView } from '../protocol.js';
import { type Child, html } from './dom.js';
import { bytesOf } from './rows.js';
import { count, heading, pill, remark, resultTone } from './widgets.js';

/** A multiple of three, so that it ends on a whole group of base64. */
const LONGEST_DUMP = 3072;
const BYTES_PER_LINE = 16;

function hexDump({ base64 }: WireView, total: number): string {
  const bytes = bytesOf(base64.slice(0, (LONGEST_DUMP / 3) * 4));
  const hex = (number: number, digits: number): string => number.toString(16).padStart(digits, '0');
  const lines: string[] = [];
  for (let at = 0; at < bytes.length; at += BYTES_PER_LINE) {
    const line = [...bytes.subarray(at, at + BYTES_PER_LINE)];
    const digits = line.map((byte, index) => hex(byte, 2) + (index % 4 === 3 ? ' ' : '')).join('');
    const text = String.fromCharCode(...line).replace(/[^ -~]/g, '.');
    lines.push(`${hex(at, 4)}  ${digits.padEnd(36)} ${text}`);
  }
  if (total > bytes.length) lines.push(`… and ${count(total - bytes.length)} more bytes`);
  return lines.join('\n');
}

const followButton = (kind: string, subject: string | undefined): Child =>
  subject !== undefined &&
  html('button', { type: 'button', 'data-follow': subject, title: subject }, `Follow ${kind}`);

function avpRow({ depth, name, code, vendorId, flags, type, value, label, masked }: AvpRow): Element {
  const guides = Array.from({ length: depth }, () => html('span.guide'));
  const vendor = vendorId === undefined ? '' : ` · ${vendorId}`;
  return html(
    'tr',
    {},
    html(
      'td',
      { title: `${name} ${type}` },
      html('div.avp', {}, guides, html(type === 'Grouped' ? 'b' : 'span', {}, name)),
    ),
    html(
      'td.value',
      {},
      html('code', {}, value),
      masked && pill('masked', 'warn'),
      label && pill(label, name === 'Result-Code' ? resultTone(value) : 'plain'),
    ),
    html('td.number.muted', {}, `${code}${vendor}`),
    html('td.muted', {}, flags),
  );
}

export function detailOf({ packet, text, wire }: TraceRow): Child {
  const line = html('p', {}, html('code', {}, text));
  if (!packet) return [line, html('p.muted', {}, "Only a Diameter message's content is shown.")];
  const field = ([label, value]: [string, string]): Element =>
    html('div.figure', {}, html('span', {}, label), html('code', {}, value));
  return [
    html('h2', {}, packet.name),
    line,
    html(
      'div.subjects',
      {},
      followButton('subscriber', packet.subscribers[0]),
      followButton('session', packet.session),
    ),
    html('div.fields', {}, packet.header.map(field)),
    packet.errors.map((error) => html('p.problem', {}, error)),
    packet.tolerate !== undefined && html('p.rules', {}, html('code', {}, `tolerate: ${packet.tolerate}`)),
    html(
      'table.avps',
      { 'aria-label': 'AVPs' },
      heading('AVP.avp-name', 'Value', 'Code.number.code', 'Flags.flags'),
      html('tbody', {}, packet.avps.map(avpRow), packet.cut && remark(4, 'The rest are not shown.')),
    ),
    wire &&
      html('details.hex', {}, html('summary', {}, 'Bytes'), html('pre', {}, hexDump(wire, packet.bytes))),
  ];
}

export function wordsIn({ service, peer, text, packet }: TraceRow): unknown[] {
  return [service, peer, text, packet?.name, packet?.avps.map(({ value }) => value)];
}
