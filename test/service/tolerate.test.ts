import { clusterNodes, memory, proxy } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { clustered } from '../sharing/support.js';
import { fail, track } from '../support/async.js';
import { dialling, diallingMany, listening } from '../support/local-service.js';
import { cca, ccr, network } from '../support/network.js';
import { awaitedBy, dialledBy } from '../support/raw-peer.js';

const NO_CONTEXT = { 'Service-Context-Id': undefined };
const NO_NUMBER = { 'CC-Request-Number': undefined };
const use = (context: string) => ({ 'CCR.Service-Context-Id': { use: context } });
const echo = {
  handleRequest: { CCR: (request) => cca(request, { 'User-Name': request.msg['Service-Context-Id'] }) },
};

/** The Service-Context-Id that the handler saw in a request without one, or else the Result-Code. */
async function seenBy(raw: any) {
  const { msg } = await raw.ask(raw.ccr(NO_CONTEXT));
  return msg['User-Name'] ?? msg['Result-Code'];
}

const countsOf = (service: any) => {
  const { tolerated, errors } = service.info('statistics').find(({ commandCode }) => commandCode === 272);
  return { tolerated, errors };
};

describe('in requests', () => {
  test('a handler by name gets what the rules accept, and no other fault', async () => {
    const { raw, local } = await dialling({ application: echo, service: { tolerate: use('given') } });
    expect(await seenBy(raw)).toBe('given');
    expect((await raw.ask(raw.ccr())).msg['User-Name']).toBe('32251@3gpp.org');
    expect((await raw.ask(raw.ccr({ 'Destination-Realm': undefined }))).msg['Result-Code']).toBe(5005);
    expect(countsOf(local)).toEqual({ tolerated: 1, errors: 1 });
  });

  test("a transport's rules replace the service's, for that transport alone", async () => {
    const { raw, local, clock } = await dialling({
      application: echo,
      service: { tolerate: use('service') },
    });
    const own = await dialledBy(local, clock, { tolerate: use('transport') }, 'own.example.net');
    const none = await dialledBy(local, clock, { tolerate: {} }, 'none.example.net');
    expect([await seenBy(raw), await seenBy(own), await seenBy(none)]).toEqual([
      'service',
      'transport',
      5005,
    ]);
  });

  test('a function gives each peer its own rules, and is not asked for each message', async () => {
    const tolerate = vi.fn(({ host }) => (host.startsWith('a') ? use(host) : undefined));
    const { raws } = await diallingMany(['a.example.net', 'b.example.net'], {
      application: echo,
      service: { tolerate },
    });
    tolerate.mockClear();
    expect([await seenBy(raws[0]), await seenBy(raws[1])]).toEqual(['a.example.net', 5005]);
    expect(tolerate).not.toHaveBeenCalled();
  });

  test.each([
    ['throws', fail, 'boom'],
    ['is async', async () => fail(), 'cannot be async'],
    ['names nothing', () => ({ 'CCR.Service-Contxt-Id': true }), 'Service-Context-Id'],
    ['gives no rules', () => 7, 'Its result'],
  ])('a function that %s is logged, and its peer is served without rules', async (_, tolerate, words) => {
    const { raw, logs } = await dialling({ application: echo, service: { tolerate } });
    expect(logs[0]).toMatchObject({
      callback: 'tolerate',
      peer: raw.host,
      err: { message: expect.stringContaining(words) },
    });
    expect(await seenBy(raw)).toBe(5005);
  });

  test('a proxy sends on the bytes that it was given', async () => {
    const { raws, peers } = await diallingMany(['a.example.org', 'b.example.net'], {
      application: { handleRequest: { CCR: () => proxy({ peer: peers[1] }) } },
      service: { tolerate: use('given') },
    });
    await raws[0].send(raws[0].ccr(NO_CONTEXT));
    expect((await raws[1].next('CCR')).errors).toMatchObject([{ code: 5005 }]);
  });
});

describe('in answers', () => {
  test('the rules are those of the peer that answers, after a failover too', async () => {
    const tolerate = ({ host }) => ({ 'CCA.CC-Request-Number': { use: host.startsWith('a') ? 1 : 2 } });
    const { raws, local } = await diallingMany(['a.example.net', 'b.example.net'], { service: { tolerate } });
    const call = track(local.call('cc', 'CCR', ccr()));
    await raws[0].next('CCR');
    await raws[0].close();
    await raws[1].reply('CCR', NO_NUMBER);
    expect(call.value).toMatchObject({ name: 'CCA', errors: [], msg: { 'CC-Request-Number': 2 } });
    expect(countsOf(local)).toEqual({ tolerated: 1, errors: 0 });
  });

  test.each([
    [5030, false],
    [4012, false],
    [3003, false],
    [3003, true],
  ])(
    'a %i (E bit: %s) without the required AVPs is an answer-message, with no rule',
    async (code, isError) => {
      const handleAnswer = vi.fn();
      const { raw, local, logs } = await dialling({ application: { handleAnswer } });
      const call = track(local.call('cc', 'CCR', ccr()));
      await raw.reply(
        'CCR',
        { 'Result-Code': code, 'CC-Request-Type': undefined, ...NO_NUMBER },
        { isError },
      );
      expect(call.value).toMatchObject({ name: 'answer-message', errors: [], msg: { 'Result-Code': code } });
      expect([handleAnswer.mock.calls.length, logs]).toEqual([1, []]);
    },
  );

  test('a success with the E bit fails the call', async () => {
    const { raw, local } = await dialling();
    const call = track(local.call('cc', 'CCR', ccr()));
    const request = await raw.next('CCR');
    const answer = raw.answer(request);
    answer[4] |= 0x20;
    await raw.send(answer);
    expect(call.error.packet.errors).toMatchObject([{ code: 5004 }]);
  });
});

describe('a wrong rule', () => {
  const typo = { tolerate: { 'CCR.Orign-Host': true } };
  const error = { code: 'invalid_option', message: expect.stringMatching(/tolerate.*Origin-Host/) };

  test('fails startService, with a suggestion', async () => {
    const { service, diameter } = network();
    await expect(service('a.example.com', {}, typo)).rejects.toMatchObject(error);
    expect(diameter.services()).toEqual([]);
  });

  test('fails addTransport, which adds nothing', async () => {
    const { service, diameter } = network();
    const local = await service('a.example.com');
    await expect(local.addTransport({ connect: memory(), ...typo })).rejects.toMatchObject(error);
    expect(diameter.whichTransports()).toEqual([]);
  });

  test('of a transport that was added first fails startService', async () => {
    const { service, diameter } = network();
    await diameter.addTransport('a', { connect: memory(), ...typo });
    await expect(service('a.example.com')).rejects.toMatchObject(error);
    expect(diameter.services()).toEqual([]);
  });

  test.each([
    [true],
    [['CCR.Origin-Host']],
    [{ 'CCR.CC-Request-Number': { use: 'x' } }],
    [{ 'CCR.Origin-Host': 1 }],
  ])('such as %j is refused', async (tolerate) => {
    await expect(listening({ service: { tolerate } })).rejects.toThrow(/tolerate/);
  });
});

describe('in a cluster', () => {
  test("a request that is placed on another node is read by its peer's rules", async () => {
    const { node, clock } = clustered();
    const tolerate = ({ host }) => (host.startsWith('a') ? use(host) : undefined);
    const edge = await node('edge', { spawnOpt: clusterNodes(), sharePeers: true, tolerate });
    const back = await node('back', {}, echo);
    const [a, b] = [
      await dialledBy(edge, clock, {}, 'a.example.net'),
      await dialledBy(edge, clock, {}, 'b.example.net'),
    ];
    expect([await seenBy(a), await seenBy(b)]).toEqual(['a.example.net', 5005]);
    expect([...edge.logs, ...back.logs]).toMatchObject([{ msg: 'A request was refused', peer: b.host }]);
  });

  test("an answer from another node's peer is read by that peer's rules, though its CER was faulty", async () => {
    const { node, clock } = clustered();
    const tolerate = { 'CER.Product-Name': true, 'CCA.CC-Request-Number': { use: 7 } };
    const owner = await node('owner', { sharePeers: true });
    const raw = await awaitedBy(owner, clock, { tolerate });
    await raw.dial({ 'Product-Name': ['one', 'two'] });
    const user = await node('user', { useSharedPeers: true });
    const call = track(user.call('cc', 'CCR', ccr()));
    await raw.reply('CCR', NO_NUMBER);
    expect(call.value.msg['CC-Request-Number']).toBe(7);
  });
});
