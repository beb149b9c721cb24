/** The session applications, and the statechart of the session that was looked up. */
import type { SessionsRow } from '../protocol.js';
import { drawChart } from './chart-view.js';
import { byId, type Child, html, render } from './dom.js';
import type { Store } from './store.js';
import { count, empty, facts, heading, pill, remark } from './widgets.js';

const COLUMNS = ['Application', 'Service', 'Kind', 'Open.number', 'Ended on this node'];

function rowOf({ application, service, kind, open, endings }: SessionsRow): Element {
  const chip = ([reason, total]: [string, number]): Child =>
    total > 0 && html('span.result', {}, pill(reason, 'plain'), count(total));
  return html(
    'tr',
    {},
    html('td', {}, html('b', {}, application)),
    html('td', {}, service),
    html('td', {}, kind),
    html('td.number', {}, count(open)),
    html('td', {}, endings.map(chip)),
  );
}

function findingOf({ service, application, chart, session, error }: SessionsRow): Child {
  const place = `${application} of ${service}`;
  if (error !== undefined) return html('p.problem', {}, `${place} could not look: ${error}`);
  if (!session) return undefined;
  const { id, status, host, number, expires } = session;
  return html(
    'article',
    {},
    html('h3', {}, place),
    facts([
      ['Session-Id', id],
      ['State', pill(status)],
      ['Other end', host],
      ['Last request', number],
      ['Expires', expires === undefined ? undefined : new Date(expires).toLocaleString('en-GB')],
    ]),
    drawChart(chart, status, undefined),
  );
}

export function renderSessions(store: Store): void {
  if (!store.sessions) return;
  const { id, rows } = store.sessions;
  const shown = rows.filter(({ service, application, kind }) =>
    store.passes(() => [service, application, kind]),
  );
  const none = rows.length > 0 ? 'No application passes the filter.' : 'No application keeps sessions.';
  render(
    byId('sessions'),
    heading(...COLUMNS),
    html('tbody', {}, shown.map(rowOf), shown.length === 0 && remark(COLUMNS.length, none)),
  );
  const findings = shown.map(findingOf).filter(Boolean);
  const advice = id ? 'No session with this id is open.' : 'Enter a Session-Id to see its statechart.';
  render(byId('session'), findings.length > 0 ? findings : empty(advice));
}
