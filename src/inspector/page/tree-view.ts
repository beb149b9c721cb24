/** The supervision tree, and the selected actor's detail. */
import type { ActorDetail, ActorNode } from '../../debug/types.js';
import { byId, type Child, html, render } from './dom.js';
import { announceSelection, rowAttributes } from './list.js';
import { pathTo, type Store } from './store.js';
import { count, duration, empty, facts, muted, pill, toneOf } from './widgets.js';

const COLOURED_KINDS = ['supervisor', 'service', 'watchdog', 'peer', 'transport', 'request', 'handler'];

/** These live for a moment, and would make the rows below them jump. */
const isPerRequest = ({ kind }: ActorNode): boolean => ['request', 'handler', 'session'].includes(kind);

const childrenShown = ({ children }: ActorNode, { showRequests }: Store): ActorNode[] =>
  showRequests ? children : children.filter((child) => !isPerRequest(child));

function badge(kind: string): Element {
  const colour = COLOURED_KINDS.includes(kind) ? kind : 'other';
  return html(`span.kind.${colour}`, { title: kind, 'aria-hidden': 'true' }, kind.slice(0, 1).toUpperCase());
}

const guides = (depth: number): Element[] => Array.from({ length: depth }, () => html('span.guide'));

function rowsOf(node: ActorNode, depth: number, store: Store): Child {
  const { id, kind, name, state, mailbox, restarts, omitted = 0 } = node;
  const children = childrenShown(node, store);
  const hidden = node.children.length - children.length;
  const unfolded = !store.folded.has(id);
  const attributes = {
    ...rowAttributes('tree', id, store.actor),
    role: 'treeitem',
    'aria-level': depth + 1,
    'aria-expanded': children.length > 0 && String(unfolded),
    'aria-label': `${kind} ${name}, ${state}`,
  };
  const row = html(
    'div.row',
    attributes,
    guides(depth),
    html('span.fold'),
    badge(kind),
    html('span.name', { title: `${kind} ${name} <${id}>` }, name),
    hidden > 0 && html('span.tag', { title: 'Requests under way' }, count(hidden + omitted)),
    mailbox > 0 && html('span.tag.warn', { title: 'Messages waiting' }, `✉ ${count(mailbox)}`),
    restarts > 0 && html('span.tag.bad', { title: 'Restarts' }, `↻ ${count(restarts)}`),
    html(`span.state.${toneOf(state)}`, {}, state),
  );
  if (!unfolded) return row;
  const more = omitted > 0 && hidden === 0;
  return [
    row,
    children.map((child) => rowsOf(child, depth + 1, store)),
    more && html('div.row', { role: 'none' }, guides(depth + 2), muted(`${count(omitted)} more`)),
  ];
}

function detailOf(actor: ActorDetail, allowKill: boolean): Child {
  const { id, kind, name, state } = actor;
  return [
    html('header', {}, badge(kind), html('h2.name', { title: name }, name), pill(state)),
    facts([
      ['Actor', `${kind} <${id}>`],
      ['Uptime', duration(actor.uptime)],
      ['Handled', count(actor.handled)],
      ['Mailbox', count(actor.mailbox)],
      ['Restarts', count(actor.restarts)],
      ['Children', count(actor.childCount)],
      ['Last exit', actor.lastExit ?? '–'],
    ]),
    html(
      'footer',
      {},
      html('button', { id: 'trace-actor', type: 'button' }, 'Trace mailbox'),
      allowKill && html('button.danger', { id: 'kill-actor', type: 'button' }, 'Kill…'),
    ),
  ];
}

function endOf({ actor, events }: Store): string {
  if (actor === undefined) return 'Select an actor to see its detail.';
  const exit = events.find((event) => event.type === 'exit' && event.id === actor);
  return `Actor <${actor}> has ended${exit?.type === 'exit' ? `: ${exit.reason}` : ''}.`;
}

export function renderTree(store: Store): void {
  const { tree, actor } = store.snapshot;
  render(byId('tree'), rowsOf(tree, 0, store));
  announceSelection(byId('tree'));
  // Just after a selection, the snapshot is still of the one before.
  if (actor) render(byId('actor'), detailOf(actor, store.about.allowKill));
  else if (pathTo(tree, store.actor).length === 0) render(byId('actor'), empty(endOf(store)));
}

/** What the left and right arrows do in a tree: fold or unfold, or else go to the parent or first child. */
export function moveSideways(store: Store, direction: 'left' | 'right'): void {
  const [node, parent] = pathTo(store.snapshot.tree, store.actor).reverse();
  if (!node) return;
  const [first] = childrenShown(node, store);
  const folded = store.folded.has(node.id);
  if (direction === 'right') {
    if (folded) store.folded.delete(node.id);
    else if (first) store.selectActor(first.id);
  } else if (first && !folded) store.folded.add(node.id);
  else if (parent) store.selectActor(parent.id);
}
