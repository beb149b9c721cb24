import gx from 'diameter-actors/dictionaries/gx';
import rx from 'diameter-actors/dictionaries/rx';
import { describe, expect, it } from 'vitest';
import { client, server, spawnAgent, startAgent } from '../agent/support.js';
import { ours, upTo } from '../interop/support/nodes.js';
import { eventually } from '../support/async.js';
import { cca } from '../support/network.js';
import { freePort } from '../support/processes.js';
import { STORES, startStore } from './store-servers.js';
import { startBroker } from './support.js';

const storeAt = (kind: string, port: number) => ({
  [kind]: `${kind}://127.0.0.1:${port}`,
  // The default would let a busy machine pass for a failed store.
  timeout: '30s',
});

async function pcrf(host: string) {
  const service = await ours(host, {
    gx: { dictionary: gx, handleRequest: { CCR: (request) => cca(request) } },
    rx: { dictionary: rx, handleRequest: { AAR: () => ({ 'Result-Code': 2001 }) } },
  });
  return { host, tcp: `127.0.0.1:${await service.listen()}` };
}

describe.each(STORES)('two agents on one %s', (kind) => {
  it('keep every binding when either is killed', async () => {
    const store = storeAt(kind, (await startStore(kind)).port);
    const peers = [await pcrf('pcrf1.example.net'), await pcrf('pcrf2.example.net')];
    const gateway = await ours('pgw.example.com', { gx: { dictionary: gx }, rx: { dictionary: rx } });
    /** Each prefers another PCRF, so only a binding can take a request to that of the other. */
    async function startOne(number: number) {
      const to = peers.map(({ host }, index) => ({ host, priority: index === number ? 1 : 2 }));
      const host = `dra${number}.example.org`;
      const agent = await spawnAgent({ host, peers, store, routes: [{ to, sticky: 'pcrf' }] });
      const peer = await gateway.dial(agent.port);
      // A server takes an agent that was killed back only after some DWRs.
      for (const each of peers) await agent.line(new RegExp(`"${each.host}" is up`));
      return { ...agent, peer };
    }
    async function servedBy({ peer }, alias: string, name: string, msg: object) {
      const whole = { 'Destination-Realm': 'example.net', ...msg };
      const answer = await gateway.call(alias, name, whole, { peer, timeout: 60_000 });
      expect(answer.msg['Result-Code']).toBe(2001);
      return answer.msg['Origin-Host'];
    }
    const addressOf = (session: number) => ({ 'Framed-IP-Address': Buffer.from([10, 0, 0, session]) });
    const ccr = (agent, session: number, type: number) =>
      servedBy(agent, 'gx', 'CCR', {
        'Session-Id': `gx;${session}`,
        'CC-Request-Type': type,
        'CC-Request-Number': type - 1,
        ...(type === 1 && addressOf(session)),
      });
    const aar = (agent, session: number) =>
      servedBy(agent, 'rx', 'AAR', { 'Session-Id': gateway.sessionId(), ...addressOf(session) });

    const agents = await Promise.all([startOne(0), startOne(1)]);
    for (const victim of [0, 1]) {
      const sessions = upTo(20).map((each) => 100 * victim + each);
      const held = Array(sessions.length).fill(peers[victim]!.host);
      expect(await Promise.all(sessions.map((each) => ccr(agents[victim], each, 1)))).toEqual(held);
      await agents[victim]!.stop('SIGKILL');
      const survivor = agents[1 - victim];
      expect(await Promise.all(sessions.map((each) => ccr(survivor, each, 2)))).toEqual(held);
      expect(await Promise.all(sessions.map((each) => aar(survivor, each)))).toEqual(held);
      expect(await aar(survivor, 250)).toBe(peers[1 - victim]!.host);
      if (victim === 0) agents[0] = await startOne(0);
    }
  });

  it('relay while it is down, and do not start without it', async () => {
    const running = await startStore(kind);
    const ocs = await server('ocs.example.net');
    const store = { ...storeAt(kind, running.port), timeout: '100ms' };
    const file = { peers: [ocs.entry], routes: [{ to: ocs.host, sticky: 'session' }] };
    const agent = await startAgent({ ...file, store });
    const pgw = await client(agent.port);
    await running.stop();
    expect(await pgw.servedBy()).toBe(ocs.host);
    await running.restart();
    await eventually(() => expect(agent.lines).toContain('the store is back'));
    await expect(startAgent({ ...file, store: storeAt(kind, await freePort()) })).rejects.toThrow(
      /^\d+:1: store: it cannot be used \(.+\); start it, or correct its address$/,
    );
  });
});

it("agents in a cluster use one another's connections", async () => {
  const { servers } = await startBroker();
  const ocs = await server('ocs.example.net');
  const routes = [{ to: ocs.host }];
  const back = await startAgent({ cluster: { nats: servers, number: 1 }, peers: [ocs.entry], routes });
  const front = await startAgent({ cluster: { nats: servers, number: 2 }, routes });
  await front.service.waitForPeer({ host: ocs.host, timeout: 60_000 });
  expect(await (await client(front.port)).servedBy()).toBe(ocs.host);
  expect([...front.logs, ...back.logs]).toEqual([]);
});
