import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import s6a from 'diameter-actors/dictionaries/s6a';
import { describe, expect, it } from 'vitest';
import { client, server, spawnAgent } from '../agent/support.js';
import { eventually, gate } from '../support/async.js';
import { root } from '../support/files.js';
import { cca, ccr } from '../support/network.js';
import { freePort } from '../support/processes.js';
import { FREE_DIAMETER, freeDiameter } from './support/free-diameter.js';
import { aca, accountingServer, acr, loopback, ours, upTo } from './support/nodes.js';
import { otp } from './support/otp.js';
import { probe } from './support/probe.js';

describe('diameter agent', () => {
  // Its ports are fixed, which the suite's own network namespace allows.
  it('runs the least file as it is', async () => {
    const CCR = (request) => cca(request);
    const PUR = () => ({ 'Result-Code': 2001, 'Auth-Session-State': 1 });
    const applications = {
      s6a: { dictionary: s6a, handleRequest: { PUR } },
      cc: { dictionary: creditControl, handleRequest: { CCR } },
    };
    const hosts = ['hss1.example.net', 'hss2.example.net'];
    for (const [index, host] of hosts.entries())
      await (await ours(host, applications)).listen({ listen: loopback(3869 + index) });
    const agent = await spawnAgent(readFileSync(join(root, 'test/agent/stored/least.yaml'), 'utf8'));
    for (const host of hosts) await agent.line(new RegExp(`"${host}" is up`));
    const mme = await ours('mme.example.com', applications);
    await mme.dial(3868);
    const servers = async (alias: string, name: string, msg: object) => {
      const found = new Set<string>();
      for (const _ of upTo(4))
        found.add((await mme.call(alias, name, msg, { timeout: 60_000 })).msg['Origin-Host']);
      return [...found].sort();
    };
    const pur = { 'Session-Id': 's', 'Auth-Session-State': 1, 'Destination-Realm': 'example.net' };
    expect(await servers('s6a', 'PUR', { ...pur, 'User-Name': '001010000000001' })).toEqual([hosts[0]]);
    expect(await servers('s6a', 'PUR', { ...pur, 'User-Name': '101000000000001' })).toEqual(hosts);
    expect(await servers('cc', 'CCR', ccr({ 'CC-Request-Type': 2 }))).toHaveLength(1);
  });

  it('passes every relay case of the conformance probe', async () => {
    const upstream = await freePort();
    const agent = await spawnAgent({
      host: 'relay.example.net',
      realm: 'example.net',
      peers: [{ host: 'upstream.example.org', tcp: `127.0.0.1:${upstream}` }],
      routes: [{ to: 'destination-realm' }],
      connections: { watchdogTimer: '6s', capxTimeout: '2s', connectTimer: '500ms', severalPerHost: true },
    });
    expect(await probe('relay', agent.port, upstream)).toEqual({ status: 0, lines: ['9 passed, 0 failed'] });
  });

  it('sits between OTP and freeDiameter, and carries requests both ways', async () => {
    const requests: any[] = [];
    // freeDiameter adds a Route-Record, with the M bit, to answers. OTP refuses that, so the agent removes it.
    const edit = { answer: { remove: 'Route-Record' } };
    const cdf = await ours(
      'cdf.example.net',
      accountingServer((request) => requests.push(request) && aca(request)),
    );
    const daemon = await freeDiameter(
      { [cdf.name]: await cdf.listen(), 'dra.example.org': 'accepted' },
      { rt_default: 'DR="example.com" : "dra.example.org" += 100;\n' },
    );
    const agent = await spawnAgent({
      peers: [{ host: FREE_DIAMETER, tcp: `127.0.0.1:${daemon.port}` }],
      routes: [
        { when: { application: 'accounting', avps: { 'User-Name': '00199*' } }, answer: 4002 },
        { when: { destinationRealm: 'example.net' }, to: FREE_DIAMETER, sticky: 'session', edit },
        { when: { destinationRealm: 'example.com' }, to: 'destination-realm' },
      ],
    });
    const gateway = otp('accounting', 'client.example.com');
    await Promise.all([gateway.dial(agent.port), daemon.opened(cdf.name), daemon.opened('dra.example.org')]);

    const answers = await Promise.all(upTo(200).map((number) => gateway.call(acr(number))));
    for (const answer of answers)
      expect(answer).toMatchObject({ msg: { 'Result-Code': 2001, 'Origin-Host': cdf.name }, errors: [] });
    expect(new Set(answers.map(({ msg }) => msg['Accounting-Record-Number']))).toEqual(new Set(upTo(200)));
    expect(requests[0].msg['Route-Record']).toEqual(['client.example.com', 'dra.example.org']);

    const backwards = await cdf.call('acct', 'ACR', acr(500, { 'Destination-Realm': 'example.com' }), {
      timeout: 60_000,
    });
    expect(backwards.msg).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'client.example.com' });
    expect(await gateway.call(acr(501, { 'User-Name': ['001990000000001'] }))).toMatchObject({
      name: 'ACA',
      msg: { 'Result-Code': 4002, 'Origin-Host': 'dra.example.org', 'Accounting-Record-Number': 501 },
      errors: [],
    });
  });

  it('finishes the requests in hand at SIGTERM, takes its leave, and exits with 0 whatever its module holds', async () => {
    const slow = gate();
    const ocs = await server('ocs.example.net', (request) => slow.promise.then(() => cca(request)));
    const agent = await spawnAgent(
      { peers: [ocs.entry], routes: [{ to: ocs.host, module: 'lasting.mjs' }], monitor: undefined },
      { 'lasting.mjs': 'setInterval(() => {}, 1000); export default () => {};' },
    );
    const pgw = await client(agent.port);
    const inHand = pgw.servedBy();
    await eventually(() => expect(ocs.requests).toHaveLength(1));
    const exit = agent.stop('SIGTERM');
    await agent.line(/ draining$/);
    expect((await pgw.ask()).msg['Result-Code']).toBe(3004);
    slow.open();
    expect(await inHand).toBe(ocs.host);
    expect((await exit).status).toBe(0);
    const DPR = 282;
    expect(pgw.info('statistics').find(({ commandCode }) => commandCode === DPR).requestsReceived).toBe(1);
  });

  it('by default sheds the requests that would be late', async () => {
    const blocking =
      'export default () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);';
    const agent = await spawnAgent(
      { routes: [{ module: 'slow.mjs', answer: 2001 }] },
      { 'slow.mjs': blocking },
    );
    const pgw = await client(agent.port);
    const answers = await Promise.all(upTo(150).map(() => pgw.ask()));
    expect(new Set(answers.map(({ msg }) => msg['Result-Code']))).toEqual(new Set([2001, 3004]));
  });
});
