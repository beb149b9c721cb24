/** The message trace. */
import type { Dropped } from '../../debug/types.js';
import type { TraceRow } from '../protocol.js';
import { byId, type Child, html, render } from './dom.js';
import { announceSelection, rowAttributes } from './list.js';
import { detailOf, wordsIn } from './message-detail.js';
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

/** Newest first. */
export const shownMessages = (store: Store): Store['messages'] =>
  store.messages.filter((entry) => entry.type === 'dropped' || store.passes(() => wordsIn(entry)));

export function renderMessages(store: Store): void {
  const { message, scope, snapshot } = store;
  const shown = shownMessages(store);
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
  byId('save-messages', HTMLButtonElement).disabled = !shown.some((row) => 'wire' in row);
  byId('resume').hidden = message === undefined;
  const select = byId('scope', HTMLSelectElement);
  if (select.value !== scope) select.value = scope;
}
