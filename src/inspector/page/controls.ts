/** What the pointer and the keys do. */
import type { App } from './app.js';
import { kill } from './client.js';
import { byId, render } from './dom.js';
import { shownRungs } from './ladder-view.js';
import { makeSelectable, revealSelection } from './list.js';
import { shownMessages } from './messages-view.js';
import { save } from './save.js';
import { TABS, type Tab } from './store.js';
import { moveSideways } from './tree-view.js';
import { pill } from './widgets.js';

/** Runs the action for a key, unless the key is part of a browser shortcut. */
function onKeys(target: HTMLElement, actions: Record<string, () => void>): void {
  target.addEventListener('keydown', (event) => {
    const typing = event.target instanceof Element && event.target.closest('[type=search], select, dialog');
    const action = actions[event.key];
    if (!action || typing || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}

/** For a button that a view makes, and may make anew. */
function onClick(id: string, action: () => void): void {
  document.addEventListener('click', ({ target }) => {
    if (target instanceof Element && target.closest(`#${id}`)) action();
  });
}

function show(app: App, tab: Tab): void {
  app.change((store) => {
    if (tab !== store.tab) byId('filter', HTMLInputElement).value = store.filter = '';
    store.tab = tab;
  });
}

function confirmKill({ store, poller }: App): void {
  const { actor } = store.snapshot;
  if (!store.about.allowKill || !actor || actor.id !== store.actor) return;
  const dialog = byId('confirm', HTMLDialogElement);
  const { id, kind, name } = actor;
  render(
    byId('confirm-text'),
    `The ${kind} ${name} <${id}> ends as if it had crashed, and its children with it.`,
  );
  dialog.returnValue = '';
  dialog.onclose = async () => {
    if (dialog.returnValue !== 'kill') return;
    byId('tree').focus();
    // It fails if the actor has ended or the node has gone, and the next poll shows either.
    await kill(id).catch(() => {});
    await poller.now();
  };
  dialog.showModal();
}

function bindTree(app: App): void {
  const tree = byId('tree');
  const sideways = (direction: 'left' | 'right') => (): void => {
    app.change((store) => moveSideways(store, direction));
    revealSelection(tree);
  };
  makeSelectable(tree, (id) => app.change((store) => store.selectActor(id)));
  onKeys(tree, {
    ArrowLeft: sideways('left'),
    ArrowRight: sideways('right'),
    Delete: () => confirmKill(app),
  });
  tree.addEventListener('click', ({ target }) => {
    if (!(target instanceof Element) || !target.matches('[aria-expanded] > .fold')) return;
    const id = Number(target.parentElement?.dataset.id);
    app.change(({ folded }) => folded.delete(id) || folded.add(id));
  });
  const requests = byId('show-requests', HTMLInputElement);
  requests.onchange = () => app.change((store) => Object.assign(store, { showRequests: requests.checked }));
  onClick('kill-actor', () => confirmKill(app));
  onClick('trace-actor', () => {
    app.store.restartTrace('mailbox');
    show(app, 'messages');
  });
}

function bindViews(app: App): void {
  const turn = (step: number) => (): void => {
    const tab = TABS.at((TABS.indexOf(app.store.tab) + step) % TABS.length) ?? 'peers';
    show(app, tab);
    byId(`${tab}-tab`).focus();
  };
  onKeys(byId('tabs'), { ArrowLeft: turn(-1), ArrowRight: turn(1) });
  for (const tab of TABS) onClick(`${tab}-tab`, () => show(app, tab));
  makeSelectable(byId('peers'), (id) => {
    app.change((store) => store.selectConnection(id));
    revealSelection(byId('tree'));
  });
  makeSelectable(byId('messages'), (message) => app.change((store) => Object.assign(store, { message })));
  byId('events').tabIndex = 0;
  byId('sessions').tabIndex = 0;
  const sessionId = byId('session-id', HTMLInputElement);
  sessionId.oninput = () => app.change((store) => Object.assign(store, { sessionId: sessionId.value }));
  const scope = byId('scope', HTMLSelectElement);
  scope.onchange = () => {
    const { value } = scope;
    app.change((store) => store.restartTrace(value === 'mailbox' || value === 'connection' ? value : 'all'));
  };
  const filter = byId('filter', HTMLInputElement);
  filter.oninput = () => app.change((store) => Object.assign(store, { filter: filter.value }));
  filter.onkeydown = ({ key }) => {
    if (key === 'Enter' || key === 'Escape') byId(app.store.tab).focus();
  };
}

function bindLadder(app: App): void {
  const { store } = app;
  const subject = byId('subject', HTMLInputElement);
  const follow = (text: string): void => app.change(() => store.follow(text));
  subject.onkeydown = ({ key }) => {
    if (key !== 'Enter') return;
    follow(subject.value);
    byId('ladder').focus();
  };
  subject.oninput = () => subject.value || follow('');
  document.addEventListener('click', ({ target }) => {
    const text = target instanceof Element && target.closest('[data-follow]')?.getAttribute('data-follow');
    if (!text) return;
    subject.value = text;
    follow(text);
    show(app, 'ladder');
    byId('ladder').focus();
  });
  makeSelectable(byId('ladder'), (serial) => app.change(({ ladder }) => ladder?.select(serial)));
}

function bindSaving({ store }: App): void {
  const masked = !store.about.showSecrets;
  for (const place of document.querySelectorAll('.secrets'))
    render(place, masked ? pill('keys masked', 'plain') : pill('keys shown', 'warn'));
  onClick('save-messages', () => save(shownMessages(store).toReversed(), masked));
  onClick('save-ladder', () => save(shownRungs(store), masked));
}

function switchTheme(): void {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  dataset.theme = dark ? 'light' : 'dark';
}

export function bindControls(app: App): void {
  const showKeys = (): void => byId('keys', HTMLDialogElement).showModal();
  const letGo = (): void =>
    app.change((store) => {
      if (store.tab === 'ladder') store.ladder?.select(undefined);
      else store.message = undefined;
    });
  const enter = (tab: Tab) => (): void => {
    show(app, tab);
    byId(tab === 'ladder' && !app.store.ladder ? 'subject' : tab).focus({ preventScroll: true });
  };
  bindTree(app);
  bindViews(app);
  bindLadder(app);
  bindSaving(app);
  onClick('pause', () => app.togglePause());
  onClick('theme', switchTheme);
  onClick('help', showKeys);
  onClick('resume', letGo);
  onKeys(document.body, {
    ...Object.fromEntries(TABS.map((tab, index) => [index + 1, enter(tab)])),
    t: () => byId('tree').focus(),
    p: () => app.togglePause(),
    '/': () => byId('filter').focus(),
    '?': showKeys,
    Escape: letGo,
  });
}
