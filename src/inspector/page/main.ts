import { App } from './app.js';
import { arrowheads } from './chart-view.js';
import { fetchAbout, fetchSnapshot } from './client.js';
import { bindControls } from './controls.js';
import { byId, render } from './dom.js';
import { Store } from './store.js';
import { pill } from './widgets.js';

// Outside the panels, since a marker in a hidden one is not drawn.
document.body.append(arrowheads());

try {
  const app = new App(new Store(await fetchAbout(), await fetchSnapshot({})));
  bindControls(app);
  await app.poller.now();
} catch (error) {
  render(byId('status'), pill('disconnected: reload to try again', 'bad'));
  throw error;
}
