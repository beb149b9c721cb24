import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, it } from 'vitest';
import { eventually } from '../support/async.js';
import { cca, ccr } from '../support/network.js';
import { FREE_DIAMETER, freeDiameter } from './support/free-diameter.js';
import { DPR, DWR, EAGER_WATCHDOG, ours, successes, upTo } from './support/nodes.js';
import { tap } from './support/tap.js';

const CLIENT = { cc: { dictionary: creditControl } };

describe('freeDiameter', () => {
  it('accepts our CER, and answers a request, our DWR and our DPR', async () => {
    const daemon = await freeDiameter({ 'client.example.com': 'accepted' });
    const client = await ours('client.example.com', CLIENT, { ...EAGER_WATCHDOG, dpaTimeout: 30_000 });
    const wire = await tap(daemon.port);
    const peer = await client.dial(wire.port);
    expect(peer.remote).toMatchObject({ 'Origin-Host': FREE_DIAMETER, 'Product-Name': 'freeDiameter' });

    const answer = await client.call('cc', 'CCR', ccr(), { timeout: 60_000 });
    expect(answer).toMatchObject({ name: 'answer-message', msg: { 'Result-Code': 3002 }, errors: [] });

    await eventually(() => expect(successes(client, 'resultsReceived', DWR)).toBeGreaterThan(1));
    await client.stop();
    expect(wire.disconnection()).toEqual(['dialler DPR', 'listener DPA 2001']);
    expect(client.logs).toEqual([]);
  });

  it('dials us, and gets answers to its DWR and its DPR', async () => {
    const server = await ours('server.example.net', CLIENT);
    const daemon = await freeDiameter({ 'server.example.net': await server.listen() });
    await daemon.opened('server.example.net');
    // A second DWR comes only if it took the first DWA.
    await eventually(() => expect(successes(server, 'resultsSent', DWR)).toBeGreaterThan(1));
    expect(daemon.lines.join('\n')).not.toContain('SUSPECT');

    expect((await daemon.stop('SIGTERM')).status).toBe(0);
    expect(successes(server, 'resultsSent', DPR)).toBe(1);
    expect(server.logs).toEqual([]);
  });

  it('relays between our client and server, in both directions', async () => {
    const routes = new Set<string>();
    const CCR = (request) => {
      routes.add(request.msg['Route-Record'].join());
      return cca(request, { 'Granted-Service-Unit': { 'CC-Total-Octets': 2n ** 63n } });
    };
    const applications = { cc: { dictionary: creditControl, handleRequest: { CCR } } };
    const server = await ours('server.example.net', applications);
    const client = await ours('client.example.com', applications);
    const daemon = await freeDiameter({
      'server.example.net': await server.listen(),
      'client.example.com': 'accepted',
    });
    await client.dial(daemon.port);
    await Promise.all([daemon.opened('server.example.net'), daemon.opened('client.example.com')]);
    const call = (from, more) => from.call('cc', 'CCR', ccr(more), { timeout: 60_000 });

    const answers = await Promise.all(
      upTo(200).map((number) => call(client, { 'CC-Request-Number': number })),
    );
    expect(answers.map(({ msg }) => msg)).toMatchObject(
      upTo(200).map((number) => ({
        'Origin-Host': 'server.example.net',
        'CC-Request-Number': number,
        'Granted-Service-Unit': { 'CC-Total-Octets': 2n ** 63n },
      })),
    );
    expect([...routes]).toEqual(['client.example.com']);

    const backwards = await call(server, { 'Destination-Realm': 'example.com' });
    expect(backwards.msg).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'client.example.com' });
    const looped = await call(client, { 'Route-Record': [FREE_DIAMETER] });
    expect(looped.msg).toMatchObject({ 'Result-Code': 3005, 'Origin-Host': FREE_DIAMETER });
  });
});
