/** Joins the store to the server and to the views. */
import { fetchSessions, fetchSnapshot } from './client.js';
import { byId, html, render, setAttributes } from './dom.js';
import { renderEvents } from './events-view.js';
import { renderLadder } from './ladder-view.js';
import { renderMessages } from './messages-view.js';
import { renderPeers } from './peers-view.js';
import { Poller } from './poller.js';
import { renderSessions } from './sessions-view.js';
import { type Store, TABS, type Tab } from './store.js';
import { renderTotals } from './totals-view.js';
import { renderTree } from './tree-view.js';
import { pill } from './widgets.js';

const VIEWS: Record<Tab, { title: string; render(store: Store): void }> = {
  peers: { title: 'Peers', render: renderPeers },
  messages: { title: 'Messages', render: renderMessages },
  events: { title: 'Events', render: renderEvents },
  sessions: { title: 'Sessions', render: renderSessions },
  ladder: { title: 'Ladder', render: renderLadder },
};

function tabOf(tab: Tab, selected: boolean): Element {
  const attributes = {
    id: `${tab}-tab`,
    type: 'button',
    role: 'tab',
    tabindex: selected ? 0 : -1,
    'aria-selected': String(selected),
    'aria-controls': `${tab}-panel`,
  };
  return html('button', attributes, VIEWS[tab].title);
}

export class App {
  /** Whoever follows a subscriber is often in another window, making the call. */
  readonly poller = new Poller(
    () => this.poll(),
    () => this.store.ladder !== undefined,
  );
  private connected = true;

  constructor(readonly store: Store) {}

  /** Applies what the user did, shows it, and asks the node for what it needs. */
  change(work: (store: Store) => void): void {
    const questions = (): string => JSON.stringify([this.store.query, this.store.sessionQuery]);
    const before = questions();
    work(this.store);
    this.render();
    if (questions() !== before) void this.poller.now();
  }

  togglePause(): void {
    this.poller.paused = !this.poller.paused;
    this.render();
    if (!this.poller.paused) void this.poller.now();
  }

  render(): void {
    const { store, poller } = this;
    const live = poller.paused ? pill('paused', 'warn') : pill('live', 'good');
    render(byId('status'), this.connected ? live : pill('disconnected', 'bad'));
    setAttributes(byId('pause'), { 'aria-pressed': String(poller.paused) });
    document.body.classList.toggle('stale', !this.connected);
    render(
      byId('tabs'),
      TABS.map((tab) => tabOf(tab, tab === store.tab)),
    );
    for (const tab of TABS) byId(`${tab}-panel`).hidden = tab !== store.tab;
    renderTotals(store);
    renderTree(store);
    VIEWS[store.tab].render(store);
  }

  private async poll(): Promise<void> {
    const { store, poller } = this;
    const snapshot = await fetchSnapshot(store.query).catch(() => undefined);
    this.connected = snapshot !== undefined;
    if (snapshot && poller.paused) {
      // The lists stay as they were, but a new selection gets its detail.
      const { actor, connection, crashes } = snapshot;
      store.snapshot = { ...store.snapshot, actor, connection, crashes };
      store.ladder?.absorb(snapshot.ladder);
    } else if (snapshot) store.absorb(snapshot);
    const id = store.sessionQuery;
    if (snapshot && id !== undefined) {
      const rows = await fetchSessions(id).catch(() => undefined);
      if (rows) store.sessions = { id, rows };
      else this.connected = false;
    }
    this.render();
  }
}
