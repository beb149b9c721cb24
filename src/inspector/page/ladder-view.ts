/** The ladder: a line down the page for each host, and an arrow across for each message. */
import type { TraceRow } from '../protocol.js';
import { byId, type Child, html, render, setAttributes } from './dom.js';
import { exchangeOf, type Rung } from './ladder.js';
import { announceSelection, rowAttributes } from './list.js';
import { detailOf, wordsIn } from './message-detail.js';
import type { Store } from './store.js';
import { count, latency, muted, pill, remark, resultTone, timeOfDay } from './widgets.js';

/** Any further hosts share the last lane. */
const MOST_LANES = 8;
const SESSION_COLOURS = 4;
const NEAR_END = 40;

/** What the rows share. */
interface Layout {
  hosts: string[];
  /** Each lane is two columns wide, so that an arrow can run from the middle of one to the middle of another. */
  lanes: number;
  sessions: string[];
  sentAt: Map<string, number>;
}

export const shownRungs = (store: Store): Rung[] =>
  store.ladder?.rows.filter((row) => row.type === 'dropped' || store.passes(() => wordsIn(row))) ?? [];

/** In the order that requests travel: those who begin them, then agents, then servers. */
function hostsOf(messages: readonly TraceRow[]): string[] {
  const hops = new Map<string, number>();
  for (const { wire, packet } of messages) {
    if (!wire) continue;
    const [asker, answerer] = packet?.isRequest ? [wire.from, wire.to] : [wire.to, wire.from];
    const hop = hops.get(asker) ?? 0;
    hops.set(asker, hop);
    if (!hops.has(answerer)) hops.set(answerer, hop + 1);
  }
  return [...hops].sort(([, a], [, b]) => a - b).map(([host]) => host);
}

function layoutOf(rows: readonly Rung[], sessions: string[]): Layout {
  const messages = rows.filter((row) => row.type === 'message');
  const requests = messages.filter(({ packet }) => packet?.isRequest);
  const hosts = hostsOf(messages);
  const sentAt = new Map(requests.map((row) => [exchangeOf(row), row.time]));
  return { hosts, lanes: Math.min(hosts.length, MOST_LANES), sessions, sentAt };
}

function labelOf(row: TraceRow, { sentAt }: Layout): Child {
  if (!row.packet) return muted('No Diameter message');
  const { name, isRequest, step, result, retransmitted, errors } = row.packet;
  const asked = isRequest ? undefined : sentAt.get(exchangeOf(row));
  return [
    html('b', {}, name),
    isRequest && step !== undefined && muted(step),
    result !== undefined && pill(result, resultTone(result)),
    retransmitted && pill('resent', 'warn'),
    errors.length > 0 && pill('errors', 'bad'),
    // The wall clock counts whole milliseconds.
    asked !== undefined &&
      muted(row.time - asked < 100 ? `${Math.round(row.time - asked)} ms` : latency(row.time - asked)),
  ];
}

const gap = (columns: number): Child => columns > 0 && html('td.lanes', { colspan: columns });

function rungOf(row: Rung, layout: Layout, selected: number | undefined): Element {
  const { hosts, lanes, sessions } = layout;
  if (row.type === 'dropped')
    return remark(1 + 2 * lanes, row.count > 0 ? `${count(row.count)} not shown` : row.text);
  const { serial, time, packet, wire: { from = '', to = '' } = {} } = row;
  const laneOf = (host: string): number => Math.min(hosts.indexOf(host), lanes - 1);
  const [left, right] = [Math.min(laneOf(from), laneOf(to)), Math.max(laneOf(from), laneOf(to))];
  const before = 2 * left + 1;
  const span = Math.max(2 * (right - left), 1);
  const session = sessions.indexOf(packet?.session ?? '');
  const classes = [
    'td.arrow',
    laneOf(to) < laneOf(from) ? 'leftward' : 'rightward',
    packet?.isRequest ? 'request' : 'answer',
    session < 0 ? '' : `session-${session % SESSION_COLOURS}`,
  ];
  return html(
    'tr',
    {
      ...rowAttributes('ladder', serial, selected),
      title: `${from} → ${to}\n${packet?.session ?? ''}`.trim(),
    },
    html('td', {}, html('time', {}, timeOfDay(time))),
    gap(before),
    html(classes.join('.'), { colspan: span }, html('div', {}, labelOf(row, layout))),
    gap(2 * lanes - before - span),
  );
}

function headOf({ hosts, lanes }: Layout): Child {
  const title = (host: string, lane: number): Element => {
    const text = lane === lanes - 1 && hosts.length > lanes ? `${hosts.length - lane} other hosts` : host;
    return html('th.host', { scope: 'col', colspan: 2, title: text }, html('span.name', {}, text));
  };
  return [
    html('colgroup', {}, html('col.time'), html('col', { span: 2 * lanes })),
    html('thead', {}, html('tr', {}, html('th', { scope: 'col' }, 'Time'), hosts.slice(0, lanes).map(title))),
  ];
}

function adviceOf({ ladder }: Store): string {
  if (!ladder) return 'Enter whom to follow, or select a message under Messages and follow it from there.';
  return ladder.rows.length > 0
    ? 'No message passes the filter.'
    : `Waiting for messages of ${ladder.subject}.`;
}

const plural = (number: number, noun: string): string => `${count(number)} ${noun}${number === 1 ? '' : 's'}`;

export function renderLadder(store: Store): void {
  const { rows = [], sessions = [], selected, cut } = store.ladder ?? {};
  const [table, scroller] = [byId('ladder'), byId('ladder-scroll')];
  const shown = shownRungs(store);
  const messages = shown.filter(({ type }) => type === 'message').length;
  const layout = layoutOf(rows, sessions);
  const atEnd = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < NEAR_END;
  const rungs = shown.map((row) => rungOf(row, layout, selected));
  const earlier = cut && remark(1 + 2 * layout.lanes, 'Earlier messages are no longer kept.');
  if (messages > 0) render(table, headOf(layout), html('tbody', {}, earlier, rungs));
  else render(table, html('caption.empty', {}, adviceOf(store)));
  table.style.setProperty('--lanes', String(messages && layout.lanes));
  announceSelection(table);
  if (atEnd && selected === undefined) scroller.scrollTop = scroller.scrollHeight;

  const chosen = rows.find(({ serial }) => serial === selected);
  render(byId('rung'), chosen?.type === 'message' && detailOf(chosen));
  byId('rung').hidden = !chosen;
  render(
    byId('ladder-note'),
    messages > 0 && `${plural(messages, 'message')} in ${plural(sessions.length, 'session')}`,
  );
  setAttributes(byId('save-ladder'), { disabled: messages === 0 && 'disabled' });
}
