import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { Debug } from '../../src/debug/debug.js';
import { ccr } from '../support/network.js';
import { start } from '../support/processes.js';
import { inspectedServer, see, visit } from './support.js';

async function killTransport(page: Page, which: 'first' | 'last') {
  await page
    .getByRole('treeitem', { name: /^transport / })
    [which]()
    .click();
  await see(page, '#actor', 'transport <');
  await page.getByRole('button', { name: 'Kill…' }).click();
  await page.getByRole('dialog').getByRole('button', { name: 'Kill' }).click();
}

/** The states that the selected watchdog has entered, oldest first. */
const statesEntered = async (page: Page) =>
  (await page.locator('#history li > :last-child').allTextContents()).reverse();

test('a peer appears, its transport is killed, and its watchdog goes down, reopens and is okay', async () => {
  const { page, gateway, diameter, lit } = await inspectedServer({ allowKill: true });
  await see(page, '#peers', 'No peers yet');
  await gateway({}, diameter);
  await page.locator('#peers tr', { hasText: /ocs\.example\.net.*okay/ }).click();
  await Promise.all([lit('watchdog', 'okay'), lit('capabilities', 'open'), lit('disconnect', 'open')]);

  // Recorded in the page, because a state can pass between two looks from outside.
  const shown = await page.locator('#connection').evaluateHandle((connection) => {
    const states: unknown[] = [];
    new MutationObserver(() => {
      const state = connection.querySelector('#chart-watchdog [aria-current]')?.getAttribute('data-state');
      if (state !== states.at(-1)) states.push(state);
    }).observe(connection, { subtree: true, attributeFilter: ['aria-current'] });
    return states;
  });
  await killTransport(page, 'last');
  await expect.poll(() => shown.jsonValue(), { timeout: 30_000 }).toEqual(['down', 'reopen', 'okay']);
  expect((await statesEntered(page)).slice(-3)).toEqual(['down', 'reopen', 'okay']);
  await see(page, '#actor', 'has ended: killed');
  await page.getByRole('tab', { name: 'Events' }).click();
  await see(page, '#crashes', /transport.*killed/);
});

test('an accepted connection stays selected when its peer returns', async () => {
  const { page, gateway, lit } = await inspectedServer({ allowKill: true });
  await gateway();
  await lit('watchdog', 'okay');
  await killTransport(page, 'first');
  await see(page, '#history li:first-child', 'reopen→okay');
  expect((await statesEntered(page)).slice(-3)).toEqual(['down', 'reopen', 'okay']);
});

test('markup from a peer stays text in every view', async () => {
  const markup = '<script>window.broken = 1</script><img src=x onerror="window.broken = 1">';
  const { page, gateway } = await inspectedServer({}, ({ msg }) => {
    throw new Error(msg['User-Name']);
  });
  const pgw = await gateway({ 'Product-Name': markup, 'Origin-Host': `${markup}.example.com` });
  for (const view of ['#tree', '#peers', '#actor', '#connection dd']) await see(page, view, markup);
  await page.getByRole('tab', { name: 'Messages' }).click();
  await see(page, '#messages', 'DWR');
  await pgw.call('cc', 'CCR', ccr({ 'User-Name': markup }));
  await page.locator('#messages tr', { hasText: 'CCR' }).click();
  await see(page, '#message tr', `User-Name${markup}`);
  await page.getByRole('tab', { name: 'Events' }).click();
  await see(page, '#crashes', `error: ${markup}`);
  expect(await page.evaluate('[window.broken, document.scripts.length, document.images.length]')).toEqual([
    undefined,
    1,
    0,
  ]);
});

test('a faulty message is shown with the rules that would accept it', async () => {
  const { page, gateway } = await inspectedServer();
  const pgw = await gateway();
  await page.getByRole('tab', { name: 'Messages' }).click();
  await see(page, '#messages', 'DWR');
  await pgw.call('cc', 'CCR', ccr({ AVP: [{ code: 9999, isMandatory: true, data: Buffer.from('abc') }] }));
  await page.locator('#messages tr', { hasText: 'CCR' }).click();
  await see(page, '#message .rules', "tolerate: { 'CCR.AVP 9999': true }");
});

test('the keyboard alone walks the tree, reads a message and kills an actor', async () => {
  const { page, gateway, diameter, lit } = await inspectedServer({ allowKill: true });
  const pgw = await gateway();
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const selected = () => page.getByRole('treeitem', { selected: true }).getAttribute('aria-label');
  await lit('watchdog', 'okay');

  await press('t', 'Home', 'ArrowRight');
  expect(await selected()).toBe('config config, running');
  await press('ArrowDown', 'ArrowLeft');
  expect(await page.getByRole('treeitem').count()).toBe(3);

  await press('2');
  await see(page, '#messages', 'DWR');
  await pgw.call(
    'cc',
    'CCR',
    ccr({ 'Subscription-Id': [{ 'Subscription-Id-Type': 1, 'Subscription-Id-Data': '262011' }] }),
  );
  await see(page, '#messages', 'CCA');
  await press('/', '2', '6', '2', '0', '1', '1', 'Enter', 'ArrowDown');
  await see(page, '#message', /<diameter, recv, CCR.*END_USER_IMSI/);

  await press('t', 'ArrowRight', 'End');
  await see(page, '#actor', 'transport <');
  await press('Delete', 'Enter');
  await press('Delete', 'Tab', 'Enter');
  await see(page, '#actor', 'has ended: killed');
  expect(diameter.debug.crashes()).toMatchObject([{ kind: 'transport', count: 1 }]);
  expect(await page.evaluate('document.activeElement.id')).toBe('tree');
});

test('a read-only page offers no kill, shows any kind of actor, and says when the node has gone', async () => {
  const { page, diameter } = await inspectedServer();
  Debug.nodeOf(diameter).root.spawn({ kind: 'worker', name: 'rating 1', state: 'warming', receive() {} });
  await page.getByRole('treeitem', { name: 'worker rating 1, warming' }).click();
  await see(page, '#actor', 'worker <');
  expect(await page.locator('#actor button').allTextContents()).toEqual(['Trace mailbox']);
  await diameter.stop();
  await see(page, '#status', 'disconnected');
});

test('npm start -- --inspect prints an address that shows traffic, and stops when interrupted', async () => {
  const demo = start(process.execPath, ['dist/src/demo.js', '--inspect']);
  const [url] = await demo.line(/http:\S+/);
  const page = await visit(url);
  await see(page, '#peers tr', /pgw\.example\.com.*okay.* ms.*2001/);
  expect((await demo.stop('SIGINT')).status).toBe(0);
});
