/** Headless Chromium, and a node on real time and loopback TCP for it to look at. */
import { tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { serveInspector } from 'diameter-actors/inspector';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { cca, identity, testNode } from '../support/network.js';

let browser: Browser;

beforeAll(async () => {
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
});
afterAll(() => browser?.close());

export const see = (page: Page, selector: string, hasText: string | RegExp) =>
  page.locator(selector, { hasText }).first().waitFor();

/** Opens the page. The test fails if the page logs an error or asks anything of another origin. */
export async function visit(url: string) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  const problems: string[] = [];
  page.setDefaultTimeout(30_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => {
    if (message.type() === 'error' && !message.text().includes('net::ERR_')) problems.push(message.text());
  });
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) problems.push(request.url());
  });
  onTestFinished(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });
  await page.goto(url);
  await page.getByRole('status').getByText('live').waitFor();
  return page;
}

/** A charging server under inspection. `gateway()` connects a peer to it from a node of its own. */
export async function inspectedServer(options = {}, handle = (request: any) => cca(request)) {
  const watchdogTimer = () => 1500;
  const { diameter } = testNode();
  const ocs = await diameter.startService('ocs', {
    capabilities: identity('ocs.example.net'),
    applications: { cc: { dictionary: creditControl, handleRequest: { CCR: handle } } },
    watchdogTimer,
  });
  const { address } = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });

  async function gateway(capabilities = {}, node = testNode().diameter) {
    const service: any = await node.startService('pgw', {
      capabilities: { ...identity('pgw.example.com'), ...capabilities },
      applications: { cc: { dictionary: creditControl } },
      watchdogTimer,
      // A quick recovery would leave REOPEN between two of the page's polls.
      recovery: 'paced',
    });
    await service.addTransport({ connect: tcp({ host: '127.0.0.1', port: address!.port }) });
    await service.waitForPeer({ timeout: 10_000 });
    return service;
  }

  const page = await visit((await serveInspector(diameter, options)).url);
  const lit = (chart: string, state: string) =>
    page.locator(`#chart-${chart} [aria-current][data-state="${state}"]`).waitFor();
  return { diameter, page, gateway, lit };
}
