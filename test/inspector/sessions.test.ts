import creditControl from 'diameter-actors/dictionaries/credit-control';
import { serveInspector } from 'diameter-actors/inspector';
import { creditControlServer, memoryStore } from 'diameter-actors/sessions';
import { expect, test } from 'vitest';
import { drain, gate } from '../support/async.js';
import { ccr, network } from '../support/network.js';

const ID = 'pgw.example.com;1;a&b=c';

async function inspected(options = {}) {
  const net = network();
  const store = memoryStore();
  const gy = creditControlServer({
    dictionary: creditControl,
    store,
    state: { pin: 'secret-1234' },
    initial: () => ({ 'Validity-Time': 30 }),
    ...options,
  });
  const client = await net.service('pgw.example.com');
  await net.connect(client, await net.server('ocs.example.net', {}, { applications: { gy } }));
  await net.clock.run(client.call('cc', 'CCR', ccr({ 'Session-Id': ID })));
  const { origin, searchParams } = new URL((await serveInspector(net.diameter)).url);
  const ask = (query = {}, token = searchParams.get('token')) =>
    fetch(`${origin}/api/sessions?${new URLSearchParams(query)}`, {
      headers: { authorization: `Bearer ${token}` },
    });
  const rows = async (query = {}): Promise<any> => (await ask(query)).json();
  return { ...net, client, store, ask, rows };
}

test("a session is found by its id, without the user's state, and only with the token", async () => {
  const { rows, ask, clock } = await inspected();
  const found = await rows({ id: ID });
  expect(found).toMatchObject([{ service: 'ocs', application: 'gy', kind: 'creditControlServer', open: 1 }]);
  const expires = clock.wallTime() + 60_000;
  expect(found[0].session).toEqual({ id: ID, status: 'open', host: 'pgw.example.com', number: 0, expires });
  expect(found[0].chart.states.map(({ id }) => id)).toContain('open');
  expect(JSON.stringify(found)).not.toContain('secret-1234');
  for (const query of [{}, { id: 'another' }, { id: 'x'.repeat(5000) }])
    expect((await rows(query))[0].session).toBeUndefined();
  expect((await ask({ id: ID }, 'wrong')).status).toBe(401);
});

test('a store that fails is reported in its row', async () => {
  const { rows, store } = await inspected();
  store.read = () => Promise.reject(new Error('The store is away'));
  expect(await rows({ id: ID })).toMatchObject([{ open: 1, error: 'The store is away' }]);
});

test('a session with work in hand is an actor with a state, whose events come only with those of requests', async () => {
  const { promise, open } = gate();
  const { diameter, client, clock, actors } = await inspected({ update: () => promise });
  const [usual, all] = [drain(diameter.debug.events()), drain(diameter.debug.events({ requests: true }))];
  const update = client.call(
    'cc',
    'CCR',
    ccr({ 'Session-Id': ID, 'CC-Request-Type': 2, 'CC-Request-Number': 1 }),
  );
  await clock.advance();
  expect(diameter.debug.actor(actors('session')[0].id)).toMatchObject({
    name: ID,
    statecharts: { session: 'open' },
  });
  open({});
  await clock.run(update);
  const ofSessions = ({ entries }) =>
    entries.filter(({ kind }) => kind === 'session').map(({ type }) => type);
  expect([ofSessions(usual), ofSessions(all)]).toEqual([[], ['spawn', 'exit']]);
});
