import { setTimeout as sleep } from 'node:timers/promises';
import ro from 'diameter-actors/dictionaries/ro';
import { describe, expect, it, vi } from 'vitest';
import { spawnAgent } from '../../agent/support.js';
import { eventually } from '../../support/async.js';
import { DWR, loopback, ours, successes } from '../support/nodes.js';
import { kamailio, OCS_PORT, OUR_PORT, type Role } from './kamailio.js';
import { phones } from './phones.js';
import { HSS, ocs, PASSWORD, pcrf, SCSCF } from './servers.js';

/** All that Kamailio's charging modules get wrong by the specification. Cx and Rx need no rule. */
const CCR_RULES = {
  'CCR.Origin-Host': true,
  'CCR.Origin-Realm': true,
  'CCR.Auth-Application-Id': { use: 4 },
};
const CCA_RULES = { 'CCA.Auth-Application-Id': { use: 4 } };

/** By a race in cdp, its first CER sometimes has no address. We refuse that one, and it dials again after its Tc. */
const NO_ADDRESS = { 'CER.Host-IP-Address': true };

const LISTENING = /Acceptor opened sockets/;
const OK = /^SIP\/2.0 200 /;
const SELECTED = new RegExp(`^SIP/2.0 200 Selected .*${SCSCF}`);
const to = (host: string) => ({ 'Destination-Host': host, 'Destination-Realm': 'ims.test' });

/** `handled` gives the requests of a name that reached a handler. */
async function noting(host: string, application, options) {
  const requests: any[] = [];
  const handlers = Object.entries<any>(application.handleRequest).map(([name, handle]) => [
    name,
    (request, context) => requests.push(request) && handle(request, context),
  ]);
  const server = await ours(
    host,
    { main: { ...application, handleRequest: Object.fromEntries(handlers) } },
    { capabilities: { 'Origin-Host': host, 'Origin-Realm': 'ims.test' }, ...options },
  );
  const handled = (name: string) => requests.filter((each) => each.name === name).map(({ msg }) => msg);
  return { server, handled };
}

/** cdp looks its peer's name up, and wants the same name in the CEA. */
const DIALLED = 'localhost';
/** Nothing tells when Kamailio has read the CEA, and until then it has no route. */
const untilRouted = () => sleep(500);

/** Our server, which Kamailio has dialled. */
async function serve(role: Role, application, options = {}) {
  const { server, handled } = await noting(DIALLED, application, options);
  const listen = () => server.addTransport({ listen: loopback(OUR_PORT) });
  await listen();
  const daemon = kamailio(role);
  const peer = await server.waitForPeer({ host: daemon.host, timeout: 60_000 });
  expect(peer.remote['Product-Name']).toBe('CDiameterPeer');
  for (const { faults } of server.logs.splice(0))
    expect(faults).toEqual(['5005: Host-IP-Address is missing']);
  await untilRouted();
  return { server, listen, daemon, handled, phone: await phones(daemon.port) };
}

/** Our server behind `diameter agent`, which Kamailio has dialled. The agent advertises what it does by default. */
async function serveThroughAgent(role: Role, application, options = {}) {
  const { server, handled } = await noting('server.ims.test', application, options);
  const to = server.name;
  const agent = await spawnAgent({
    host: DIALLED,
    tolerate: NO_ADDRESS,
    realm: 'ims.test',
    listen: [{ tcp: `127.0.0.1:${OUR_PORT}` }],
    peers: [{ host: to, tcp: `127.0.0.1:${await server.listen()}` }],
    routes: [
      { when: { application: 'cx' }, to },
      // cdp sends its ASA to the ASR's Origin-Host, and only if that is its own peer.
      {
        when: { command: 'ASR' },
        to: 'destination-realm',
        edit: { request: { set: { 'Origin-Host': DIALLED } } },
      },
      { when: { application: 'rx' }, to, sticky: 'pcrf' },
      // config/ctf.cfg names the host that it dials as the Destination-Host.
      {
        when: { application: 'ro' },
        to,
        sticky: 'session',
        edit: { request: { remove: 'Destination-Host' } },
      },
    ],
  });
  const daemon = kamailio(role);
  await agent.line(new RegExp(`"${daemon.host}" is up`));
  await untilRouted();
  return { server, daemon, handled, phone: await phones(daemon.port) };
}

const WAYS = [
  ['directly', serve],
  ['through the agent', serveThroughAgent],
] as const;

/** Our client, which has dialled Kamailio's OCS. */
async function charge() {
  const daemon = kamailio('ocs');
  const client = await ours('client.ims.test', { ro: { dictionary: ro } }, { tolerate: CCA_RULES });
  await daemon.line(LISTENING);
  await client.addTransport({ connect: loopback(OCS_PORT) });
  await client.waitForPeer({ timeout: 60_000 });
  const session = client.sessionId();
  const subscriber = [{ 'Subscription-Id-Type': 2, 'Subscription-Id-Data': 'sip:alice@ims.test' }];
  const call = (type: number) =>
    client.call('ro', 'CCR', {
      'Session-Id': session,
      'Destination-Realm': 'ims.test',
      'Service-Context-Id': '32260@3gpp.org',
      'CC-Request-Type': type,
      'CC-Request-Number': type - 1,
      'Subscription-Id': subscriber,
      'Multiple-Services-Credit-Control': [
        {
          'Requested-Service-Unit': { 'CC-Time': 30 },
          'Used-Service-Unit': type > 1 ? [{ 'CC-Time': 10 }] : [],
          'Service-Identifier': [1000],
        },
      ],
      'Service-Information': {
        'Subscription-Id': subscriber,
        'IMS-Information': {
          'Node-Functionality': 0,
          'Role-Of-Node': 0,
          'User-Session-Id': 'call',
          'Calling-Party-Address': ['sip:alice@ims.test'],
          'Called-Party-Address': 'sip:bob@ims.test',
        },
      },
    });
  return { daemon, client, call };
}

describe.each(WAYS)('on default options, %s', (_, serve) => {
  it("our HSS answers the I-CSCF's UAR and LIR", async () => {
    const { server, phone } = await serve('icscf', HSS);
    expect(await phone.register('alice')).toMatch(SELECTED);
    expect(await phone.register('new')).toMatch(SELECTED);
    expect(await phone.register('alice', { expires: 0, seq: 2 })).toMatch(OK);
    expect(await phone.register('nobody')).toMatch(/^SIP\/2.0 403 .*Unknown/);
    expect(await phone.message('bob')).toMatch(SELECTED);
    expect(server.logs).toEqual([]);
  });

  it("our HSS answers the S-CSCF's MAR and SAR in each scheme, and its RTR is answered", async () => {
    const { server, daemon, phone, handled } = await serve('scscf', HSS);
    async function authenticate(user: string, algorithm: string, { seq = 1, expires = 600 } = {}) {
      const challenge = await phone.register(user, { algorithm, expires, seq });
      expect(challenge).toMatch(/^SIP\/2.0 401 /);
      // Kamailio stores the vector after it has sent the challenge. Then it logs that the transaction is over.
      await daemon.line(/t_continue/);
      const nonce = /nonce="([^"]*)"/.exec(challenge)![1];
      return phone.register(user, { algorithm, expires, seq: seq + 1, nonce, password: PASSWORD });
    }
    expect(await authenticate('alice', 'MD5')).toMatch(OK);
    expect(await authenticate('carol', 'AKAv1-MD5')).toMatch(OK);
    expect(await authenticate('dave', '3GPP-Digest')).toMatch(OK);
    expect(await authenticate('alice', 'MD5', { seq: 3, expires: 0 })).toMatch(OK);
    expect(await phone.message('erin')).toMatch(OK);
    expect(handled('SAR').map((msg) => msg['Server-Assignment-Type'])).toEqual([1, 1, 1, 5, 3]);

    const answer = await server.call('main', 'RTR', {
      'Session-Id': server.sessionId(),
      'Auth-Session-State': 1,
      ...to(daemon.host),
      'User-Name': 'carol@ims.test',
      'Public-Identity': ['sip:carol@ims.test'],
      'Deregistration-Reason': { 'Reason-Code': 0 },
    });
    expect(answer).toMatchObject({ name: 'RTA', msg: { 'Result-Code': 2001 } });
    expect(server.logs).toEqual([]);
  });

  it("our PCRF answers the P-CSCF's AAR and STR, and its ASR is answered", async () => {
    const endings: object[] = [];
    const policy = pcrf(endings);
    const { server, daemon, phone, handled } = await serve('pcscf', policy);
    expect(await phone.register('alice')).toMatch(OK);
    async function authorizedCall() {
      const { response, bye } = await phone.invite();
      expect(response).toMatch(OK);
      await daemon.line(/media aar_return_code=1/);
      return { bye, session: { 'Session-Id': handled('AAR').at(-1)['Session-Id'] } };
    }

    const ended = await authorizedCall();
    expect(handled('AAR').at(-1)['Media-Component-Description']).toMatchObject([{ 'Media-Type': 0 }]);
    expect(await ended.bye()).toMatch(OK);
    await eventually(() => expect(handled('STR')).toMatchObject([ended.session]));
    const audio = { mediaType: 0 };
    expect(endings.splice(0)).toEqual([
      { id: ended.session['Session-Id'], state: audio, reason: 'terminated' },
    ]);

    const { session } = await authorizedCall();
    const answer = await policy.abort(session['Session-Id'], { 'Abort-Cause': 0 });
    expect(answer).toMatchObject({ name: 'ASA', msg: { 'Result-Code': 2001 } });
    expect(endings).toEqual([{ id: session['Session-Id'], state: audio, reason: 'aborted' }]);
    // The registration's session goes on.
    expect(await policy.count()).toBe(1);
    expect(server.logs).toEqual([]);
  });
});

describe('on default options', () => {
  it('its DWR is answered, and it dials again after our DPR', async () => {
    const { server, listen, phone } = await serve('icscf', HSS);
    await eventually(() => expect(successes(server, 'resultsSent', DWR)).toBeGreaterThan(0));
    await server.removeTransport(true);
    await listen();
    await server.waitForPeer({ timeout: 60_000 });
    await eventually(async () => expect(await phone.message('bob')).toMatch(SELECTED));
  });
});

describe('with four rules', () => {
  it.each(WAYS)('our OCS charges a call from start to end, %s', async (_, serve) => {
    const endings: object[] = [];
    const { server, phone, handled } = await serve('ctf', ocs(endings), { tolerate: CCR_RULES });
    const types = () => handled('CCR').map((msg) => msg['CC-Request-Type']);
    const { response, bye } = await phone.invite();
    expect(response).toMatch(OK);
    await eventually(() => expect(types()).toContain(2));
    expect(await bye()).toMatch(OK);
    await eventually(() => expect([...new Set(types())]).toEqual([1, 2, 3]));
    for (const msg of handled('CCR'))
      expect(msg).toMatchObject({ 'Origin-Host': 'ctf.ims.test', 'Auth-Application-Id': 4 });
    const seconds = handled('CCR')
      .flatMap((msg) => msg['Multiple-Services-Credit-Control'])
      .flatMap((service) => service['Used-Service-Unit'])
      .reduce((sum, units) => sum + units['CC-Time'], 0);
    expect(seconds).toBeGreaterThan(0);
    const state = { seconds, requests: types().length };
    expect(endings).toEqual([{ id: handled('CCR')[0]['Session-Id'], state, reason: 'terminated' }]);
    expect(server.logs).toEqual([]);
  });

  it("Kamailio's OCS answers our CCRs", async () => {
    const { client, call } = await charge();
    for (const type of [1, 2, 3]) {
      const msg = { 'Result-Code': 2001, 'CC-Request-Type': type, 'Auth-Application-Id': 4 };
      expect(await call(type)).toMatchObject({ name: 'CCA', msg, errors: [] });
    }
    expect(client.logs).toEqual([]);
  });
});

describe('killed and started again', () => {
  const withinThreeSeconds = (check: () => unknown) => vi.waitFor(check, { timeout: 3000, interval: 100 });

  it('it is served within 3 s of starting', async () => {
    const { daemon, phone } = await serve('icscf', HSS, { tolerate: NO_ADDRESS });
    expect(await phone.message('bob')).toMatch(SELECTED);
    await daemon.kill();
    await kamailio('icscf').line(/CDiameterPeer child started/);
    // A request from before Kamailio has dialled us may get no response for seconds, so none is waited for.
    const responses: string[] = [];
    await withinThreeSeconds(() => {
      phone.message('bob').then((response) => responses.push(response));
      expect(responses).toContainEqual(expect.stringMatching(SELECTED));
    });
  });

  it('its OCS is used within 3 s of listening', async () => {
    const { daemon, call } = await charge();
    expect((await call(1)).msg['Result-Code']).toBe(2001);
    await daemon.kill();
    await kamailio('ocs').line(LISTENING);
    await withinThreeSeconds(async () => expect((await call(1)).msg['Result-Code']).toBe(2001));
  });
});
