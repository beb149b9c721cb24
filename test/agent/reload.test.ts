import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { upTo } from '../interop/support/nodes.js';
import { eventually, gate } from '../support/async.js';
import { cca } from '../support/network.js';
import { freePort } from '../support/processes.js';
import { client, refusalOf, server, startAgent, through, upsAndDowns } from './support.js';

describe('a reload', () => {
  it('has a new peer up before its route is used, drains one that goes, and leaves the others alone', async () => {
    const slow = gate();
    const kept = await server('kept.example.net');
    const old = await server('old.example.net', (request) => slow.promise.then(() => cca(request)));
    const added = await server('added.example.net');
    const agent = await startAgent(through(kept, old));
    const pgw = await client(agent.port);
    const inHand = pgw.servedBy();
    await eventually(() => expect(old.requests).toHaveLength(1));

    const reloaded = agent.reloadWith(through(kept, added));
    await eventually(() => expect(agent.routing.routes.all[0]!.hosts).toEqual([added.host]));
    expect(await pgw.servedBy()).toBe(added.host);
    slow.open();
    expect(await inHand).toBe(old.host);
    await reloaded;
    await eventually(() => expect(upsAndDowns(old)).toEqual(['up', 'down']));
    expect([kept, added, pgw].map(upsAndDowns)).toEqual([['up'], ['up'], ['up']]);
    expect(agent.routing.routes.all[0]!.hits).toBe(2);
  });

  it('holds the requests for a peer whose address changes, until it is back', async () => {
    const slow = gate();
    const ocs = await server('ocs.example.net', (request) => slow.promise.then(() => cca(request)));
    const agent = await startAgent(through(ocs));
    const pgw = await client(agent.port);
    const inHand = pgw.servedBy();
    await eventually(() => expect(ocs.requests).toHaveLength(1));
    const before = agent.routing.routes;

    const entry = { host: ocs.host, tcp: `127.0.0.1:${await ocs.listen()}` };
    const reloaded = agent.reloadWith(through({ ...ocs, entry }));
    await eventually(() => expect(agent.routing.routes).not.toBe(before));
    const during = upTo(3).map(() => pgw.servedBy());
    await eventually(() => expect(agent.routing.routes.all[0]!.hits).toBe(4));
    slow.open();
    expect(await Promise.all([inHand, ...during])).toEqual(Array(4).fill(ocs.host));
    await reloaded;
    expect(upsAndDowns(ocs)).toEqual(['up', 'down', 'up']);
  });

  it('keeps sticky sessions', async () => {
    const [one, two] = [await server('one.example.net'), await server('two.example.net')];
    const file = (to: string) => ({ ...through(one, two), routes: [{ to, sticky: 'session' }] });
    const agent = await startAgent(file(one.host));
    const pgw = await client(agent.port);
    await pgw.servedBy({ 'Session-Id': 'old' });
    await agent.reloadWith(file(two.host));
    expect(await pgw.servedBy({ 'Session-Id': 'old', 'CC-Request-Type': 2 })).toBe(one.host);
    expect(await pgw.servedBy({ 'Session-Id': 'new' })).toBe(two.host);
  });

  it('loads a module again if it has changed', async () => {
    const answering = (code: number) => `export default (_, { library }) => library.answerMessage(${code});`;
    const agent = await startAgent({ routes: [{ module: 'own.mjs' }] }, { 'own.mjs': answering(3003) });
    writeFileSync(agent.at('own.mjs'), answering(3007));
    await agent.reload();
    expect((await (await client(agent.port)).ask()).msg['Result-Code']).toBe(3007);
  });

  it('changes nothing if the file is faulty, needs a restart, names a port in use or has gone', async () => {
    const [ocs, other] = [await server('ocs.example.net'), await server('other.example.net')];
    const agent = await startAgent(through(ocs));
    const pgw = await client(agent.port);
    const spare = await freePort();
    const listen = [{ tcp: `127.0.0.1:${spare}` }, { tcp: `127.0.0.1:${ocs.port}` }];
    for (const [more, fault] of [
      [{ listen: [{ tcp: 'x:y' }] }, /^4:10: listen\[0\].tcp: "x:y" will not do/],
      [
        { realm: 'example.com' },
        /^2:1: realm: a reload cannot change it; undo the change, or restart the agent$/,
      ],
      [{ listen }, /^5:10: listen\[1\].tcp: .*EADDRINUSE.*; give an address of this machine/],
    ] as const)
      await expect(agent.reloadWith({ ...through(other), ...more })).rejects.toThrow(fault);
    await expect(agent.reloadWith('')).rejects.toThrow('the file is empty');
    expect(await pgw.servedBy()).toBe(ocs.host);
    expect([ocs, other, pgw].map(upsAndDowns)).toEqual([['up'], [], ['up']]);
    expect((await refusalOf(spare, 'late.example.com')).message).toContain('ECONNREFUSED');
    expect(agent.reloads).toEqual({ done: 0, refused: 4 });
  });

  it('replaces a listener on its own port, and its peers return', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const agent = await startAgent({ listen: [{ tcp: address }], routes: [] });
    const pgw = await client(agent.port);
    await agent.reloadWith({ listen: [{ tcp: address, advertise: 'ro' }], routes: [] });
    await eventually(() => expect(upsAndDowns(pgw)).toEqual(['up', 'down', 'up']));
    expect((await pgw.waitForPeer()).remote['Auth-Application-Id']).toEqual([4]);
  });

  it('that a stop overtakes leaves nothing running', async () => {
    const ocs = await server('ocs.example.net');
    const agent = await startAgent({ routes: [] });
    await Promise.allSettled([agent.reloadWith(through(ocs)), agent.stop()]);
    expect(agent.diameter.services()).toEqual([]);
    expect(ocs.info('connections')).toEqual([]);
  });
});

describe('accept', () => {
  it('turns away other hosts with 3010, and other addresses without a word', async () => {
    const accept = { hosts: '*.Example.COM', addresses: '127.0.0.0/31' };
    const agent = await startAgent({ accept, routes: [] });
    await client(agent.port);
    expect(await refusalOf(agent.port, 'pgw.notexample.com')).toMatchObject({
      type: 'rejected',
      resultCode: 3010,
    });
    expect(await refusalOf(agent.port, 'far.example.com', { localAddress: '127.0.0.2' })).toMatchObject({
      type: 'transport',
    });
  });

  it('after a reload closes only the connections that it no longer admits', async () => {
    const agent = await startAgent({ routes: [] });
    const [kept, barred] = [await client(agent.port), await client(agent.port, 'barred.example.com')];
    await agent.reloadWith({ accept: { hosts: 'pgw.example.com' }, routes: [] });
    await eventually(() => expect(upsAndDowns(barred)).toEqual(['up', 'down']));
    expect(upsAndDowns(kept)).toEqual(['up']);
  });
});
