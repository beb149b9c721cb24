import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { expect, onTestFinished, test } from 'vitest';
import { ccr, network, never } from '../support/network.js';

async function traced(application = {}) {
  const net = network();
  const client = await net.service('client.example.com');
  await net.connect(client, await net.server('server.example.net', application));
  const [starts, ends] = ['start', 'end'].map((phase) => {
    const traces: any[] = [];
    const hear = (trace: unknown) => traces.push(trace);
    subscribe(`diameter-actors:request:${phase}`, hear);
    onTestFinished(() => void unsubscribe(`diameter-actors:request:${phase}`, hear));
    return traces;
  });
  return { ...net, client, starts: starts!, ends: ends! };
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
