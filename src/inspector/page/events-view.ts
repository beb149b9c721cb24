/** Spawns, exits, restarts and transitions, beside the recent crashes. */
import type { ActorEvent, Crash, Dropped } from '../../debug/types.js';
import { byId, type Child, html, render } from './dom.js';
import type { Numbered, Store } from './store.js';
import { count, empty, facts, heading, muted, pill, remark, timeOfDay } from './widgets.js';

const COLUMNS = ['Time.time', 'Actor', 'Event'];

function happening(event: ActorEvent): Child {
  switch (event.type) {
    case 'spawn':
      return pill('spawn', 'info');
    case 'exit':
      return [pill('exit', event.crashed ? 'bad' : 'plain'), event.reason];
    case 'restart':
      return [pill('restart', 'warn'), `number ${event.restarts}`];
    case 'transition':
      return [muted(`${event.from.split('.').at(-1)} → `), pill(event.to.split('.').at(-1) ?? '')];
  }
}

function rowOf(event: Numbered<ActorEvent | Dropped>): Element {
  if (event.type === 'dropped') return remark(COLUMNS.length, `${count(event.count)} not shown`);
  const { serial, time, id, kind, name, service } = event;
  const who = `${[service, name !== kind && name].filter(Boolean).join(' · ')} <${id}>`;
  return html(
    'tr',
    { id: `event-${serial}` },
    html('td', {}, html('time', {}, timeOfDay(time))),
    html('td', { title: who }, kind, muted(` ${who}`)),
    html('td.summary', { title: event.type === 'exit' && event.reason }, happening(event)),
  );
}

function crashOf(crash: Crash): Element {
  const { id, kind, name, service, peer, reason, stack } = crash;
  return html(
    'details.crash',
    { id: encodeURIComponent(JSON.stringify([kind, name, service, peer, reason])) },
    html(
      'summary',
      {},
      html('b', {}, `${kind} ${name}`),
      crash.count > 1 && pill(`× ${count(crash.count)}`, 'bad'),
      html('time', {}, timeOfDay(crash.time)),
      html('p.problem', {}, reason),
    ),
    facts([
      ['Actor', `<${id}>`],
      ['Service', service],
      ['Peer', peer],
      ['Last message', crash.lastMessage],
    ]),
    stack && html('pre', {}, stack),
  );
}

export function renderEvents(store: Store): void {
  const passes = (entry: object): boolean => store.passes(() => Object.values(entry));
  const rows = store.events.filter(passes).map(rowOf);
  const crashes = store.snapshot.crashes?.filter(passes).map(crashOf);
  render(
    byId('events'),
    heading(...COLUMNS),
    html('tbody', {}, rows.length > 0 ? rows : remark(COLUMNS.length, 'Nothing has happened yet.')),
  );
  render(byId('crashes'), html('h2', {}, 'Recent crashes'), crashes?.length === 0 ? empty('None.') : crashes);
}
