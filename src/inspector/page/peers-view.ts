/** The table of peers, and the selected connection's statecharts. */
import type { ActorEvent } from '../../debug/types.js';
import type { Chart, ConnectionView, PeerRow } from '../protocol.js';
import { drawChart } from './chart-view.js';
import { byId, type Child, html, render } from './dom.js';
import { announceSelection, rowAttributes } from './list.js';
import type { Store } from './store.js';
import {
  count,
  empty,
  facts,
  heading,
  latency,
  muted,
  pill,
  remark,
  resultTone,
  sparkline,
  timeOfDay,
} from './widgets.js';

type Transition = Extract<ActorEvent, { type: 'transition' }>;

const RESULTS_SHOWN = 3;
const COLUMNS = [
  'Peer.peer',
  'Service.service',
  'Watchdog.watchdog',
  'In /s.number.rate',
  'Out /s.number.rate',
  'Trend.trend',
  'p50.number',
  'p99.number',
  'Pending.number',
  'Result codes',
];
const SOURCES: Record<string, string> = {
  watchdog: 'RFC 3539',
  capabilities: 'CER and CEA',
  disconnect: 'DPR and DPA',
};

function resultsCell({ results }: PeerRow, names: Record<string, string>): Element {
  const title = results.map(([code, total]) => `${code} ${names[code] ?? ''} × ${count(total)}`).join('\n');
  const chip = ([code, total]: [string, number]): Element =>
    html('span.result', {}, pill(code, resultTone(code)), count(total));
  const more = results.length - RESULTS_SHOWN;
  return html('td', { title }, results.slice(0, RESULTS_SHOWN).map(chip), more > 0 && muted(`+${more}`));
}

function rowOf(peer: PeerRow, store: Store): Element {
  const { id, host, address, role } = peer;
  const number = (text: string): Element => html(`td.number.${text === '0' ? 'muted' : ''}`, {}, text);
  const place = `${role === 'connect' ? 'to' : 'from'} ${address}`;
  return html(
    'tr',
    rowAttributes('peers', id, store.watchdog),
    html(
      'td',
      { title: `${host ?? ''} ${place}` },
      html('b', {}, host ?? 'Not yet known'),
      muted(` ${place}`),
    ),
    html('td', {}, peer.service),
    html('td', {}, pill(peer.state)),
    number(count(peer.incoming)),
    number(count(peer.outgoing)),
    html('td.trend', {}, sparkline(store.peerRates.get(id) ?? [])),
    number(latency(peer.median)),
    number(latency(peer.p99)),
    number(count(peer.pending)),
    resultsCell(peer, store.about.resultNames),
  );
}

function historyOf(transitions: Transition[]): Element {
  const item = ({ time, from, to }: Transition): Element =>
    html('li', {}, html('time', {}, timeOfDay(time)), pill(from), muted('→'), pill(to));
  if (transitions.length === 0) return html('p.muted', {}, 'None while this page has been open.');
  return html('ol.history', { id: 'history' }, transitions.slice(0, 5).map(item));
}

function connectionOf(connection: ConnectionView, { about, events, lineage }: Store): Child {
  const transitionsOf = (chart: Chart): Transition[] =>
    events
      .filter((event) => event.type === 'transition')
      .filter((event) => event.chart === chart.id && [...lineage, connection.peer].includes(event.id));
  const column = (chart: Chart): Element => {
    const transitions = transitionsOf(chart);
    return html(
      'div',
      {},
      html('h3', {}, chart.id, muted(SOURCES[chart.id])),
      drawChart(chart, connection.statecharts[chart.id], transitions[0]?.from),
      chart.id === 'watchdog' && [html('h3', {}, 'Latest transitions'), historyOf(transitions)],
      chart.id === 'disconnect' && [html('h3', {}, 'Connection'), facts(connection.facts)],
    );
  };
  return [html('h2.name', {}, connection.title), html('div.charts', {}, about.charts.map(column))];
}

export function renderPeers(store: Store): void {
  const { peers, peersOmitted, connection } = store.snapshot;
  const note = (text: string): Element => remark(COLUMNS.length, text);
  render(
    byId('peers'),
    heading(...COLUMNS),
    html(
      'tbody',
      {},
      peers.map((peer) => rowOf(peer, store)),
      peers.length === 0 && note(store.filter ? 'No peer passes the filter.' : 'No peers yet.'),
      peersOmitted > 0 && note(`${count(peersOmitted)} more. Use the filter to find one.`),
    ),
  );
  announceSelection(byId('peers'));
  const ended = store.watchdog !== undefined && !peers.some(({ id }) => id === store.watchdog);
  const advice = `${ended ? 'That connection has ended, and shows again if its peer returns. ' : ''}Select a peer to see its statecharts.`;
  render(byId('connection'), connection ? connectionOf(connection, store) : empty(advice));
}
