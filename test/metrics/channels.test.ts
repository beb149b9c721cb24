import { expect, test } from 'vitest';
import { ccr, clientAndServer, never } from '../support/network.js';
import { listenTo } from '../support/recorders.js';

async function traced(application = {}) {
  const net = await clientAndServer(application);
  const [starts, ends] = ['start', 'end'].map((phase) => {
    const traces: any[] = [];
    listenTo(`diameter-actors:request:${phase}`, (trace) => traces.push(trace));
    return traces;
  });
  return { ...net, starts: starts!, ends: ends! };
}

test('a request is published as it starts and as it ends, as one object', async () => {
  const { client, clock, diameter, starts, ends } = await traced();
  await clock.run(client.call('cc', 'CCR', ccr()));
  const common = { application: 'cc', request: { name: 'CCR' }, resultCode: 2001, duration: 0 };
  expect(starts).toMatchObject([
    { ...common, service: 'client', direction: 'outgoing', peer: { host: 'server.example.net' } },
    { ...common, service: 'server', direction: 'incoming', peer: { host: 'client.example.com' } },
  ]);
  expect(ends.map((trace) => starts.indexOf(trace))).toEqual([1, 0]);
  expect(starts[0].diameter).toBe(diameter);
});

test('a request ends once, with its error, when it times out or its actor is killed', async () => {
  const { client, clock, diameter, actors, ends } = await traced({ handleRequest: { CCR: never } });
  const calls = [100, 200].map((timeout) => client.call('cc', 'CCR', ccr(), { timeout }).catch(() => {}));
  await clock.advance(50);
  diameter.debug.kill(actors('request')[1].id);
  await clock.run(Promise.all(calls));
  await clock.advance(1000);
  expect(ends.map(({ duration, error }) => [duration, error.code])).toEqual([
    [50, 'failure'],
    [100, 'timeout'],
  ]);
});
