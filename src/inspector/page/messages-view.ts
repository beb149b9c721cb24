/** The message trace, and the selected message's AVPs. */
import type { Dropped } from '../../debug/types.js';
import type { AvpRow, TraceRow } from '../protocol.js';
import { byId, type Child, html, render } from './dom.js';
import { announceSelection, rowAttributes } from './list.js';
import type { Numbered, Store } from './store.js';
import { count, empty, heading, muted, pill, remark, resultTone, timeOfDay } from './widgets.js';

const COLUMNS = ['Time.time', 'Connection', 'Message.message', 'Bytes.number'];

function summaryOf({ packet, text }: TraceRow): Child {
  if (!packet) return html('code', {}, text);
  const { direction, name, result, errors } = packet;
  return [
    html(`span.direction.${direction}`, {}, direction),
    html('b', {}, name),
    result !== undefined && pill(result, resultTone(result)),
    errors.length > 0 && pill('errors', 'bad'),
  ];
}

function rowOf(entry: Numbered<TraceRow | Dropped>, selected: number | undefined): Element {
  if (entry.type === 'dropped') return remark(COLUMNS.length, `${count(entry.count)} not shown`);
  const { serial, time, service, peer, text, packet } = entry;
  return html(
    'tr',
    { ...rowAttributes('messages', serial, selected), title: text },
    html('td', {}, html('time', {}, timeOfDay(time))),
    html('td', {}, service, peer && muted(` ⇄ ${peer}`)),
    html('td.summary', {}, summaryOf(entry)),
    html('td.number', {}, packet?.bytes),
  );
}

function avpRow({ depth, name, code, vendorId, flags, type, value, label }: AvpRow): Element {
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
      label && pill(label, name === 'Result-Code' ? resultTone(value) : 'plain'),
    ),
    html('td.number.muted', {}, `${code}${vendor}`),
    html('td.muted', {}, flags),
  );
}

function detailOf({ packet, text }: TraceRow): Child {
  const line = html('p', {}, html('code', {}, text));
  if (!packet) return [line, html('p.muted', {}, "Only a Diameter message's content is shown.")];
  const field = ([label, value]: [string, string]): Element =>
    html('div.figure', {}, html('span', {}, label), html('code', {}, value));
  return [
    html('h2', {}, packet.name),
    line,
    html('div.fields', {}, packet.header.map(field)),
    packet.errors.map((error) => html('p.problem', {}, error)),
    packet.tolerate !== undefined && html('p.rules', {}, html('code', {}, `tolerate: ${packet.tolerate}`)),
    html(
      'table.avps',
      { 'aria-label': 'AVPs' },
      heading('AVP.avp-name', 'Value', 'Code.number.code', 'Flags.flags'),
      html('tbody', {}, packet.avps.map(avpRow), packet.cut && remark(4, 'The rest are not shown.')),
    ),
  ];
}

function wordsIn({ service, peer, text, packet }: TraceRow): unknown[] {
  return [service, peer, text, packet?.avps.map(({ value }) => value)];
}

export function renderMessages(store: Store): void {
  const { message, scope, snapshot } = store;
  const shown = store.messages.filter(
    (entry) => entry.type === 'dropped' || store.passes(() => wordsIn(entry)),
  );
  const rows = shown.map((entry) => rowOf(entry, message));
  render(
    byId('messages'),
    heading(...COLUMNS),
    html('tbody', {}, rows.length > 0 ? rows : remark(COLUMNS.length, 'Waiting for messages.')),
  );
  announceSelection(byId('messages'));
  const selected = store.messages.find(({ serial }) => serial === message);
  render(
    byId('message'),
    selected?.type === 'message' ? detailOf(selected) : empty('Select a message to see its AVPs.'),
  );
  const { actor, connection } = snapshot;
  const subject = { all: '', connection: connection?.title, mailbox: actor && `${actor.kind} ${actor.name}` }[
    scope
  ];
  render(
    byId('trace-note'),
    message === undefined ? (subject ?? 'Nothing living is selected.') : 'Held while you read.',
  );
  byId('follow').hidden = message === undefined;
  const select = byId('scope', HTMLSelectElement);
  if (select.value !== scope) select.value = scope;
}
