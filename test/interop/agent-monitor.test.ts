import { expect, it } from 'vitest';
import { client, server, startAgent } from '../agent/support.js';
import { eventually, gate } from '../support/async.js';
import { cca } from '../support/network.js';
import { freePort } from '../support/processes.js';
import { loopback } from './support/nodes.js';

const urlOf = (agent, what: string): string =>
  agent.lines.find((line) => line.startsWith(`${what} at `)).replace(/.* /, '');
const statusOf = async (url: string) => (await fetch(url)).status;

it('by default each agent serves readiness, metrics and the inspector on loopback', async () => {
  const agents = [
    await startAgent({ monitor: undefined, routes: [] }),
    await startAgent({ monitor: undefined, routes: [] }),
  ];
  const urls = agents.flatMap((agent) =>
    ['readiness', 'metrics', 'inspector'].map((what) => urlOf(agent, what)),
  );
  expect(urls.map((url) => new URL(url).hostname)).toEqual(Array(6).fill('127.0.0.1'));
  expect(new Set(urls).size).toBe(6);
  expect(await Promise.all(urls.map(statusOf))).toEqual(Array(6).fill(200));
});

it('metrics count from the start, with a series for each route', async () => {
  const routes = [
    { name: 'say "no"\n', when: { imsi: '1*' }, answer: 3002 },
    { name: 'rest', answer: 3002 },
  ];
  const agent = await startAgent({ monitor: { http: 0, inspector: false }, routes });
  await (await client(agent.port)).ask();
  await agent.reload();
  const lines = (await (await fetch(urlOf(agent, 'metrics'))).text()).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      'diameter_agent_route_hits_total{route="say \\"no\\""} 0',
      'diameter_agent_route_hits_total{route="rest"} 1',
      'diameter_agent_reloads_total{outcome="done"} 1',
      'diameter_agent_unrouted_total 0',
      expect.stringMatching(/^diameter_messages_total\{.*pgw.example.com.*result="3002".*\} 1$/),
    ]),
  );
});

it('it is ready while a dialled peer is up, and not while it drains', async () => {
  const slow = gate();
  const ocs = await server('ocs.example.net', (request) => slow.promise.then(() => cca(request)));
  const port = await freePort();
  const agent = await startAgent({
    peers: [{ host: ocs.host, tcp: `127.0.0.1:${port}` }],
    routes: [{ to: ocs.host }],
    connections: { connectTimer: '20ms' },
    monitor: { http: 0, inspector: false },
  });
  const ready = urlOf(agent, 'readiness');
  expect(await statusOf(ready)).toBe(503);
  await ocs.addTransport({ listen: loopback(port) });
  await eventually(async () => expect(await statusOf(ready)).toBe(200));

  const inHand = (await client(agent.port)).servedBy();
  await eventually(() => expect(ocs.requests).toHaveLength(1));
  const stopped = agent.stop();
  expect(await statusOf(ready)).toBe(503);
  slow.open();
  expect(await inHand).toBe(ocs.host);
  await stopped;
  await expect(fetch(ready)).rejects.toThrow();
});

it('a port in use is a fault at its line, and leaves nothing running', async () => {
  const { port } = await server('ocs.example.net');
  await expect(startAgent({ monitor: { http: port }, routes: [] })).rejects.toThrow(
    /^6:9: monitor.http: .*EADDRINUSE/,
  );
  const http = await freePort();
  const file = { listen: [{ tcp: `127.0.0.1:${port}` }], monitor: { http }, routes: [] };
  await expect(startAgent(file)).rejects.toThrow(/^4:10: listen\[0\].tcp: .*EADDRINUSE/);
  await eventually(() => expect(fetch(`http://127.0.0.1:${http}/ready`)).rejects.toThrow());
});
