import { App } from './app.js';
import { fetchAbout, fetchSnapshot } from './client.js';
import { bindControls } from './controls.js';
import { byId, render } from './dom.js';
import { Store } from './store.js';
import { pill } from './widgets.js';

try {
  const app = new App(new Store(await fetchAbout(), await fetchSnapshot({})));
  bindControls(app);
  await app.poller.now();
} catch (error) {
  render(byId('status'), pill('disconnected: reload to try again', 'bad'));
  throw error;
}
