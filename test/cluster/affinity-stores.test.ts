import { affinity, routingTable } from 'diameter-actors';
import { expect, test } from 'vitest';
import { eventually } from '../support/async.js';
import { ccr } from '../support/network.js';
import { STORES, startStore } from './store-servers.js';
import { startService } from './support.js';

const HOSTS = ['one.example.net', 'two.example.net'];

test.each(STORES)(
  'two routers share bindings in %s, keep to the limit, and route while it is away',
  async (kind) => {
    const server = await startStore(kind);
    const ports = await Promise.all(HOSTS.map(async (host) => (await startService(host)).listen()));
    async function startClient(name: string, peers: string[]) {
      const { store } = await server.connect();
      const routers = [affinity({ store, maxBindings: 4, storeTimeout: 1000 }), routingTable([{ peers }])];
      const client = await startService(name, { application: { routers } });
      for (const port of ports) await client.dial(port);
      for (const host of HOSTS) await client.waitForPeer({ host });
      const ask = async (session: string, type: number) =>
        (await client.call('cc', 'CCR', ccr({ 'Session-Id': session, 'CC-Request-Type': type }))).msg[
          'Origin-Host'
        ];
      return { store, ask };
    }
    const a = await startClient('a.example.com', HOSTS.slice(0, 1));
    const b = await startClient('b.example.com', HOSTS.slice(1));
    const records = (count: number) =>
      eventually(async () => expect((await a.store.count('affinity')).records).toBe(count));

    expect([await a.ask('x', 1), await b.ask('y', 1)]).toEqual(HOSTS);
    for (const type of [2, 3]) expect([await b.ask('x', type), await a.ask('y', type)]).toEqual(HOSTS);
    await records(0);
    for (let n = 1; n <= 8; n++) {
      await a.ask(`s${n}`, 1);
      await records(Math.min(n, 4));
    }
    expect(await b.ask('s8', 2)).toBe(HOSTS[0]);
    await server.stop();
    expect(await b.ask('s8', 2)).toBe(HOSTS[1]);
  },
);
