import { defineTransport } from 'diameter-actors';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { exactlyAfter } from '../support/async.js';
import { closedReasons, eventsOf, transitions } from '../support/events.js';
import { cca, ccr, network } from '../support/network.js';
import { awaitedBy, RawPeer } from '../support/raw-peer.js';

/** A link that takes `setup` ms to connect, and `there` and `back` ms to carry a message or a close. */
function slowLink(clock: any, { setup = 0, there = 0, back = 0 }) {
  let listener: any;
  const end = (self: any, other: () => any, delay: number) => {
    const carry = (work: () => void) => void clock.setTimer(work, delay);
    self.onExit(() => carry(() => other()?.exit()));
    return ({ type, message }: any) => {
      if (type === 'diameter.close') self.exit();
      if (type === 'diameter.send') carry(() => other().parent.send({ type: 'diameter.recv', message }));
    };
  };
  return defineTransport({
    name: 'slow',
    listen(context) {
      listener = context;
      return { close() {} };
    },
    connect(dialler) {
      let acceptor: any;
      const cancel = clock.setTimer(() => {
        listener.accept((self) => {
          acceptor = self;
          for (const each of [self, dialler]) each.parent.send({ type: 'diameter.connected' });
          return end(self, () => dialler, back);
        });
      }, setup);
      dialler.onExit(cancel);
      return end(dialler, () => acceptor, there);
    },
  });
}

/** By octets `Birch` sorts before `alder`. Without case, as the election compares, it sorts after, and wins. */
async function dialEachOther(named: boolean[], delays: object[]) {
  const net = network();
  const hosts = ['Birch.example', 'alder.example'];
  const handleRequest = { CCR: (request) => cca(request) };
  const nodes = await Promise.all(hosts.map((host) => net.service(host, { handleRequest })));
  const links = delays.map((each) => slowLink(net.clock, each));
  for (const side of [0, 1]) await nodes[side].addTransport({ listen: links[1 - side] });
  for (const side of [0, 1]) {
    await nodes[side].addTransport({
      connect: links[side],
      peerHost: named[side] ? hosts[1 - side] : undefined,
    });
  }
  const roles = () => nodes.map((node) => node.info('connections').map(({ transport }) => transport.type));
  return { ...net, nodes, roles };
}

describe.each([
  [true, true],
  [true, false],
  [false, true],
  [false, false],
])('two nodes that dial each other, with peerHost %s and %s', (...named) => {
  test("at once keep the connection that the election's loser dialled", async () => {
    const even = { there: 5, back: 5 };
    const { clock, roles, nodes } = await dialEachOther(named, [even, even]);
    await clock.advance(20);
    expect(roles()).toEqual([['listen'], ['connect']]);
    if (named.every(Boolean)) expect(nodes.map(transitions)).toEqual([['initial>okay'], ['initial>okay']]);
  });

  test('end with one working connection, which stays, whatever the delays', async () => {
    const delay = fc.integer({ min: 0, max: 6 });
    const link = fc.record({ setup: delay, there: delay, back: delay });
    const holds = fc.asyncProperty(link, link, async (...delays) => {
      const { clock, roles, nodes, diameter } = await dialEachOther(named, delays);
      await clock.advance(50);
      const settled = nodes.map(transitions);
      expect(roles().flat().sort()).toEqual(['connect', 'listen']);
      await clock.advance(70_000);
      expect(nodes.map(transitions)).toEqual(settled);
      for (const node of nodes) expect((await clock.run(node.call('cc', 'CCR', ccr()))).name).toBe('CCA');
      await clock.run(diameter.stop());
    });
    await fc.assert(holds, { seed: 6733, numRuns: 30 });
  });
});

describe('a CER from the host that we are dialling', () => {
  /** Our CER is unanswered, and so far so is theirs. */
  async function contest(host: string) {
    const net = network();
    const local = await net.service('m.example');
    const theirs = await awaitedBy(local, net.clock, {}, host);
    const ours = new RawPeer(net.clock, host);
    await local.addTransport({ connect: ours.wire, peerHost: host });
    const cer = await ours.next('CER');
    await theirs.open();
    await theirs.send(theirs.request('CER', theirs.capabilities()));
    return { ...net, local, ours, theirs, cer };
  }

  test('is accepted if we win, and we dial again only once that connection has gone', async () => {
    const { ours, theirs, clock, local } = await contest('a.example');
    expect([ours.connected, theirs.take()[0].msg['Result-Code']]).toEqual([false, 2001]);
    await clock.advance(45_000);
    expect([ours.dials, eventsOf(local, 'reconnect')]).toEqual([[0], []]);
    await theirs.close();
    await exactlyAfter(clock, 15_000, () => ours.dials.length === 2);
  });

  test('waits if we lose, and gets 4003 when our CEA comes', async () => {
    const { ours, theirs, cer, local } = await contest('Z.example');
    expect(theirs.names()).toEqual([]);
    await ours.send(ours.answer(cer));
    expect([ours.connected, theirs.connected, theirs.take()[0].msg['Result-Code']]).toEqual([
      true,
      false,
      4003,
    ]);
    expect(closedReasons(local)).toMatchObject([{ type: 'refused', expected: 'CER', resultCode: 4003 }]);
  });

  test('is accepted after all if we lose and our connection fails', async () => {
    const { ours, theirs } = await contest('z.example');
    await ours.close();
    expect([theirs.connected, theirs.take()[0].msg['Result-Code']]).toEqual([true, 2001]);
  });

  test('may go away while it waits, and our connection still opens', async () => {
    const { ours, theirs, cer, local } = await contest('z.example');
    await theirs.close();
    await ours.send(ours.answer(cer));
    expect(transitions(local)).toEqual(['initial>okay']);
  });

  test('shuts out a third connection while it waits', async () => {
    const { theirs, clock } = await contest('z.example');
    expect((await new RawPeer(clock, 'z.example', theirs).dial()).msg['Result-Code']).toBe(4003);
  });
});
