import { readFileSync } from 'node:fs';
import { readCapture } from 'diameter-actors/capture';
import { serveInspector } from 'diameter-actors/inspector';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { IMSI, mmeAndHss, relayBetween, subscription, VECTOR } from '../debug/support.js';
import { drain } from '../support/async.js';
import { ccr, testNode } from '../support/network.js';
import { inspectedServer, see, visit } from './support.js';

async function saved(page: Page) {
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'Save pcapng' }).click(),
  ]);
  expect(download.suggestedFilename()).toMatch(/^diameter-\w+\.pcapng$/);
  const file = readFileSync(await download.path());
  return { file, messages: await drain(readCapture(file)).done };
}

/** Each arrow as it is drawn: the hosts whose lines it starts and ends on, with its message between. */
const arrows = (page: Page) =>
  page.locator('#ladder').evaluate((table) => {
    const hostAt = (x: number) =>
      [...table.querySelectorAll('th.host')]
        .find((host) => {
          const { left, right } = host.getBoundingClientRect();
          return Math.abs((left + right) / 2 - x) < 3;
        })
        ?.textContent?.split('.')[0];
    return [...table.querySelectorAll('td.arrow')].map((arrow) => {
      const { left, right } = arrow.getBoundingClientRect();
      const [from, to] = arrow.matches('.leftward') ? [right, left] : [left, right];
      return `${hostAt(from!)} ${arrow.querySelector('b')?.textContent} ${hostAt(to!)}`;
    });
  });

/** Does something to the page, and waits until the node has heard of it. */
const asking = (page: Page, query: string, action: Promise<unknown>) =>
  Promise.all([page.waitForResponse((response) => response.url().includes(query)), action]);

test.each([false, true])(
  'a subscriber is followed through a relay and saved, with showSecrets %s',
  async (showSecrets) => {
    const node = testNode();
    const { mme, hss, authenticate } = await mmeAndHss(node);
    const dra = await relayBetween(node, [mme], [hss]);
    await Promise.all([mme.waitForPeer(), hss.waitForPeer(), dra.waitForPeer()]);
    const page = await visit((await serveInspector(node.diameter, { showSecrets })).url);

    await page.keyboard.press('5');
    await page.keyboard.type(IMSI);
    await asking(page, 'follow=', page.keyboard.press('Enter'));
    await authenticate('001019999999999');
    await authenticate();
    await expect
      .poll(() => arrows(page), { timeout: 30_000 })
      .toEqual(['mme AIR dra', 'dra AIR hss', 'hss AIA dra', 'dra AIA mme']);

    await page.keyboard.press('End');
    await see(page, '#rung tr', showSecrets ? /KASME"kasme-/ : /KASME32 bytesmasked/);
    await see(page, '#ladder-panel .secrets', showSecrets ? 'keys shown' : 'keys masked');
    const dump = await page.locator('#rung pre').textContent();
    expect(dump!.replace(/ /g, '').includes(Buffer.from('kasm').toString('hex'))).toBe(showSecrets);

    await node.diameter.stop();
    await see(page, '#status', 'disconnected');
    const { file, messages } = await saved(page);
    expect(messages.map(({ header }) => header.isRequest)).toEqual([true, true, false, false]);
    for (const key of Object.values(VECTOR)) expect(file.includes(key)).toBe(showSecrets);
  },
);

test('a session under way is followed from the trace, which is saved as it is filtered', async () => {
  const markup = '<img src=x onerror="window.broken = 1">';
  const { page, gateway } = await inspectedServer();
  const pgw = await gateway({ 'Origin-Host': `${markup}.example.com` });
  const call = (more: object) => pgw.call('cc', 'CCR', ccr({ 'Session-Id': markup, ...more }));
  await asking(page, 'trace=all', page.keyboard.press('2'));
  const answer = await call(subscription());
  await see(page, '#messages', 'CCA');
  await page.getByRole('searchbox', { name: 'Filter' }).fill('cca');
  expect((await saved(page)).messages.map(({ bin }) => bin)).toEqual([answer.bin]);

  await page.getByRole('searchbox', { name: 'Filter' }).fill('');
  await page.locator('#messages tr', { hasText: 'CCR' }).click();
  await asking(page, 'follow=', page.getByRole('button', { name: 'Follow subscriber' }).click());
  await call({ 'Session-Id': 'another' });
  await call({ 'CC-Request-Type': 3 });
  await see(page, '#ladder-note', '4 messages in 1 session');
  expect(await page.locator('#ladder tbody tr').allTextContents()).toEqual(
    [/CCRinitial/, /CCA2001\d+ ms/, /Not watched/, /CCRtermination/, /CCA2001/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  await see(page, '#ladder th', markup);
  expect(await page.evaluate('[window.broken, document.images.length]')).toEqual([undefined, 0]);
});
