import { once } from 'node:events';
import { connect } from 'node:net';
import { answerMessage, decode, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import s6a from 'diameter-actors/dictionaries/s6a';
import { describe, expect, it } from 'vitest';
import { ours, upTo } from '../interop/support/nodes.js';
import { eventually, fail } from '../support/async.js';
import { cca, identity, never } from '../support/network.js';
import { client, ofImsi, server, startAgent, yamlOf } from './support.js';

/** Two servers behind an agent with these routes, and a client before it. */
async function rig(routes: object[], { answer = cca as any, more = {}, files = {} } = {}) {
  const [one, two] = [await server('one.example.net', answer), await server('two.example.net')];
  const agent = await startAgent({ peers: [one.entry, two.entry], routes, ...more }, files);
  return { one, two, agent, pgw: await client(agent.port) };
}

const BOTH = ['one.example.net', 'two.example.net'];

describe('a next hop', () => {
  it('is that of the first route that matches, and each route counts its hits', async () => {
    const { agent, pgw } = await rig([
      { name: 'other application', when: { application: 's6a', imsi: '00101*' }, to: 'two.example.net' },
      { name: 'home', when: { application: 'gy', command: 'CCR', imsi: '00101*' }, to: 'one.example.net' },
      {
        name: 'events',
        when: { avps: { 'CC-Request-Type': 'EVENT_REQUEST' }, from: '*.example.com' },
        answer: 3002,
      },
      { to: 'two.example.net' },
    ]);
    expect(await pgw.servedBy(ofImsi('001010000000001'))).toBe('one.example.net');
    expect(await pgw.servedBy(ofImsi('101000000000001'))).toBe('two.example.net');
    expect((await pgw.ask({ 'CC-Request-Type': 4 })).msg['Result-Code']).toBe(3002);
    expect(agent.routing.routes.all.map(({ name, hits }) => `${name} ${hits}`)).toEqual([
      'other application 0',
      'home 1',
      'events 1',
      'route 4 1',
    ]);
    expect(agent.logs).toEqual([]);
  });

  it('is chosen by weight', async () => {
    const { pgw, one, two } = await rig([
      { to: [{ host: 'one.example.net', weight: 3 }, 'two.example.net'] },
    ]);
    await Promise.all(upTo(8).map(() => pgw.ask()));
    expect([one.requests.length, two.requests.length]).toEqual([6, 2]);
  });

  it.each([
    ['busy', () => answerMessage(3004)],
    ['silent', never],
  ])('of a later priority is used when the first is %s', async (_, answer) => {
    const to = ['one.example.net', { host: 'two.example.net', priority: 2 }];
    const { pgw, one } = await rig([{ to, attemptTimeout: '50ms' }], {
      answer,
      more: { connections: { drain: '0ms' } },
    });
    expect(await pgw.servedBy()).toBe('two.example.net');
    expect(one.requests).toHaveLength(1);
    await one.stop({ drain: 0 });
  });

  it('keeps a sticky session, even when a later request matches another route', async () => {
    const { pgw } = await rig([
      { when: { imsi: '00101*' }, to: BOTH, sticky: 'session' },
      { to: 'one.example.net' },
    ]);
    const first: string[] = [];
    for (const id of ['a', 'b'])
      first.push(await pgw.servedBy({ 'Session-Id': id, ...ofImsi('001010000000001') }));
    expect(first.toSorted()).toEqual(BOTH);
    const update = (id: string) =>
      pgw.servedBy({ 'Session-Id': id, 'CC-Request-Type': 2, 'CC-Request-Number': 1 });
    expect(await Promise.all(['a', 'b', 'b', 'a'].map(update))).toEqual([...first, ...first.toReversed()]);
  });

  it("is the Destination-Host, with or without a route, so a server's request finds its client", async () => {
    const { pgw, one, agent } = await rig([{ when: { imsi: '00101*' }, to: BOTH }]);
    const rar = { 'Session-Id': 's', 'Destination-Realm': 'example.com', 'Re-Auth-Request-Type': 0 };
    const answer = await one.call('cc', 'RAR', { ...rar, 'Destination-Host': 'pgw.example.com' });
    expect(answer.msg).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'pgw.example.com' });
    expect((await pgw.ask()).msg).toMatchObject({ 'Result-Code': 3002, 'Origin-Host': 'dra.example.org' });
    expect(agent.routing.unrouted).toBe(2);
  });
});

it('edits change the request and the answer, inside groups too, with values read by their types', async () => {
  const request = {
    set: {
      'Subscription-Id[Subscription-Id-Type=1].Subscription-Id-Data': '001019',
      'Termination-Cause': 'LOGOUT',
    },
    remove: 'User-Name',
    add: {
      'Multiple-Services-Credit-Control': {
        'Rating-Group': 7,
        'Used-Service-Unit': { 'CC-Total-Octets': '9007199254740993' },
      },
    },
  };
  const { pgw, one } = await rig([
    { to: 'one.example.net', edit: { request, answer: { set: { 'Validity-Time': 60 } } } },
  ]);
  expect((await pgw.ask({ ...ofImsi('1'), 'User-Name': 'alice' })).msg['Validity-Time']).toBe(60);
  const [{ msg }] = one.requests;
  expect(msg).toMatchObject({
    ...ofImsi('001019'),
    'Termination-Cause': 1,
    'Multiple-Services-Credit-Control': [
      { 'Rating-Group': 7, 'Used-Service-Unit': [{ 'CC-Total-Octets': 9007199254740993n }] },
    ],
  });
  expect(msg['User-Name']).toBeUndefined();
});

describe('in place of a next hop', () => {
  it("a fixed answer is a whole answer of the request's command", async () => {
    const agent = await startAgent({
      routes: [
        { when: { application: 's6a' }, answer: { result: 5004, vendor: 10415 } },
        { answer: { result: 4012, message: 'No credit', avps: { 'Validity-Time': 60 } } },
      ],
    });
    const proxyInfo = [{ 'Proxy-Host': 'proxy.example.com', 'Proxy-State': Buffer.from('x') }];
    expect(
      await (await client(agent.port)).ask({
        'Session-Id': 's',
        'CC-Request-Number': 7,
        'Proxy-Info': proxyInfo,
      }),
    ).toMatchObject({
      name: 'CCA',
      errors: [],
      msg: {
        'Session-Id': 's',
        'Result-Code': 4012,
        'CC-Request-Number': 7,
        'Validity-Time': 60,
        'Proxy-Info': proxyInfo,
      },
    });
    const mme = await ours('mme.example.com', { s6a: { dictionary: s6a } });
    await mme.dial(agent.port);
    const pur = {
      'Session-Id': 's',
      'Auth-Session-State': 1,
      'Destination-Realm': 'example.net',
      'User-Name': '00101',
    };
    expect(await mme.call('s6a', 'PUR', pur)).toMatchObject({
      name: 'PUA',
      errors: [],
      msg: { 'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': 5004 } },
    });
  });

  it('a redirect names its hosts', async () => {
    const agent = await startAgent({
      routes: [{ redirect: { to: 'ocs.example.net', usage: 'ALL_REALM', cache: '10m' } }],
    });
    const { msg, avps } = await (await client(agent.port)).ask();
    expect(msg['Result-Code']).toBe(3006);
    expect(Object.fromEntries(avps.map(({ name, value }) => [name, value]))).toMatchObject({
      'Redirect-Host': { fqdn: 'ocs.example.net' },
      'Redirect-Max-Cache-Time': 600,
    });
  });

  it("a module's result stands, its silence leaves the request to the route, and its failure is 5012", async () => {
    const module = `export default async ({ header, bin }, { library, route }) => {
      if (bin.includes('throw')) throw new Error('boom');
      if (bin.includes('refuse')) return library.answerMessage(3003, { errorMessage: route });
      if (bin.includes('divert')) return library.relay({ filter: { host: 'two.example.net' } });
    };`;
    const { pgw } = await rig([{ name: 'own', module: 'own.mjs', to: 'one.example.net' }], {
      files: { 'own.mjs': module },
    });
    expect(await pgw.servedBy()).toBe('one.example.net');
    expect(await pgw.servedBy({ 'User-Name': 'divert' })).toBe('two.example.net');
    expect((await pgw.ask({ 'User-Name': 'refuse' })).msg).toMatchObject({
      'Result-Code': 3003,
      'Error-Message': 'own',
    });
    expect((await pgw.ask({ 'User-Name': 'throw' })).msg['Result-Code']).toBe(5012);
  });
});

it('a peer over its rate limit gets 3004, and DOIC is announced to servers', async () => {
  const more = {
    limits: [{ peers: 'pgw.example.com', incoming: { perSecond: 1, burst: 2 } }],
    doic: { reactTo: true },
  };
  const { pgw, one } = await rig([{ to: 'one.example.net' }], { more });
  const answers = await Promise.all(upTo(3).map(() => pgw.ask()));
  expect(answers.map(({ msg }) => msg['Result-Code'])).toEqual([2001, 2001, 3004]);
  const OC_SUPPORTED_FEATURES = 621;
  expect(one.requests[0].avps.map(({ code }) => code)).toContain(OC_SUPPORTED_FEATURES);
});

describe('it advertises', () => {
  const advertised = async (file: object) => (await client((await startAgent(file)).port)).peer.remote;

  it('relaying and the applications of its routes, by default', async () => {
    expect(
      await advertised({ routes: [{ when: { application: ['s6a', 'rf'] }, answer: 3002 }] }),
    ).toMatchObject({
      'Auth-Application-Id': [0xffffffff],
      'Acct-Application-Id': [3],
      'Vendor-Specific-Application-Id': [{ 'Vendor-Id': 10415, 'Auth-Application-Id': 16777251 }],
      'Supported-Vendor-Id': [10415],
    });
  });

  it("what a listener lists, in place of the file's", async () => {
    const listen = [
      { tcp: '127.0.0.1:0', advertise: ['ro', { application: 4, vendor: 10415, accounting: true }] },
    ];
    expect(await advertised({ advertise: 'cx', listen, routes: [] })).toMatchObject({
      'Auth-Application-Id': [4],
      'Vendor-Specific-Application-Id': [{ 'Vendor-Id': 10415, 'Acct-Application-Id': 4 }],
    });
  });
});

it('a faulty CER is refused, unless the file has the rule that the log suggests', async () => {
  const whole = {
    ...identity('old.example.com'),
    'Host-IP-Address': ['127.0.0.1'],
    'Auth-Application-Id': [4],
  };
  const { bin } = encode(base, 'CER', { ...whole, 'Product-Name': 'old' }, { strictArities: false });
  async function resultFrom({ port }) {
    const socket = connect(port, '127.0.0.1');
    socket.write(bin);
    const [cea] = await once(socket, 'data');
    socket.destroy();
    return decode(base, cea).msg['Result-Code'];
  }
  const strict = await startAgent({ routes: [] });
  expect(await resultFrom(strict)).toBe(5005);
  const { tolerate } = await eventually(() => strict.logs.find((each) => each.tolerate) ?? fail());
  expect(await resultFrom(await startAgent(`${yamlOf({ routes: [] })}tolerate: ${tolerate}\n`))).toBe(2001);
});
