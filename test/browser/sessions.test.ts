import { memory } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { serveInspector } from 'diameter-actors/inspector';
import { creditControlClient, creditControlServer } from 'diameter-actors/sessions';
import { expect, test } from 'vitest';
import { ccr, testNode } from '../support/network.js';
import { visit } from './support.js';

test('sessions are counted, and one is looked up and followed through its statechart to its end', async () => {
  const { diameter, service } = testNode();
  const charging = creditControlServer({ dictionary: creditControl, initial: () => ({}) });
  const gateway = creditControlClient({ dictionary: creditControl });
  const wire = memory();
  const ocs = await service('ocs.example.net', {}, { applications: { charging } });
  const pgw = await service('pgw.example.com', {}, { applications: { gateway } });
  const plain = await service('smsc.example.com', {
    handleRequest: { ASR: () => ({ 'Result-Code': 2001 }) },
  });
  await ocs.addTransport({ listen: wire });
  for (const client of [pgw, plain]) {
    await client.addTransport({ connect: wire });
    await client.waitForPeer();
  }
  const page = await visit((await serveInspector(diameter)).url);
  const see = (selector: string, hasText: string | RegExp) => page.locator(selector, { hasText }).waitFor();
  const lit = (chart: string, state: string) =>
    page.locator(`#chart-${chart} [aria-current][data-state="${state}"]`).waitFor();
  const lookUp = (id: string) => page.getByRole('searchbox', { name: 'Session-Id' }).fill(id);

  await page.keyboard.press('4');
  await see('#sessions tr', /creditControlServer0$/);
  const session = await gateway.open({ 'Destination-Realm': 'example.net', 'Service-Context-Id': 'test' });
  const markup = '<img src=x onerror="window.broken = 1">;1;p';
  await plain.call('cc', 'CCR', ccr({ 'Session-Id': markup }));
  await Promise.all([
    see('#sessions tr', /creditControlServer2$/),
    see('#sessions tr', /creditControlClient1$/),
  ]);

  await lookUp(session.id);
  await Promise.all([lit('creditControlServer', 'open'), lit('creditControlClient', 'open')]);
  await see('#session article', /charging of ocs.*Other endpgw\.example\.com/);

  await lookUp(markup);
  await see('#session dd', markup);
  await charging.abort(markup);
  await lit('creditControlServer', 'discon');
  await plain.call('cc', 'CCR', ccr({ 'Session-Id': markup, 'CC-Request-Type': 3, 'CC-Request-Number': 1 }));
  await see('#session', 'No session with this id is open');
  await see('#sessions tr', /creditControlServer1aborted1$/);
  expect(await page.evaluate('window.broken')).toBeUndefined();
});
