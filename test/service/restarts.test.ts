import { defineTransport } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { fail, track } from '../support/async.js';
import { eventsOf, eventTypes } from '../support/events.js';
import { dialling, listening, TW } from '../support/local-service.js';
import { cca, ccr, flatten, identity, network, never } from '../support/network.js';
import { dialledBy, RawPeer } from '../support/raw-peer.js';

const HANGS = 9;
const matching = (tree: any, label: string) =>
  flatten(tree).find(
    ({ kind, name }) => label === (kind === 'supervisor' ? name.replace(/:\d+$/, ':*') : kind),
  );
const shape = ({ kind, name, state, children }: any): unknown => [
  kind,
  name,
  state,
  children.map(shape).sort(),
];

/** A client and a server, with a call that the server's handler holds. */
async function busyPair(options = {}, serviceOptions = {}) {
  const net = network(options);
  const presence = { ocs: [] as string[], pgw: [] as string[] };
  const callbacks = (name: string) => ({
    peerUp: () => void presence[name].push('up'),
    peerDown: () => void presence[name].push('down'),
  });
  const CCR = (request) => (request.msg['CC-Request-Number'] === HANGS ? never() : cca(request));
  const capabilities = { ...identity('ocs.example.net'), 'Origin-State-Id': net.diameter.originStateId() };
  const ocs = await net.server(
    'ocs.example.net',
    { handleRequest: { CCR }, ...callbacks('ocs') },
    { capabilities, ...serviceOptions },
  );
  const pgw = await net.service('pgw.example.com', callbacks('pgw'), serviceOptions);
  await net.connect(pgw, ocs);
  const idle = shape(net.diameter.debug.tree());
  const call = track(pgw.call('cc', 'CCR', ccr({ 'CC-Request-Number': HANGS })));
  await net.clock.advance();
  const kill = (side: string, label: string) => {
    const tree = net.diameter.debug.tree();
    const scope = tree.children.find(({ name }) => name === `service:${side}`) ?? tree;
    expect(net.diameter.debug.kill(matching(scope, label).id)).toBe(true);
  };
  return { ...net, ocs, pgw, call, idle, presence, kill, capabilities };
}

const VICTIMS = [
  ['node', 'diameter', 'cancel'],
  ['node', 'config', 'timeout'],
  ['pgw', 'service:pgw', 'cancel'],
  ['pgw', 'service', 'failover'],
  ['pgw', 'requests', 'cancel'],
  ['pgw', 'request', 'failure'],
  ['ocs', 'handler', 5012],
  ...['service:ocs', 'service', 'requests'].map((label) => ['ocs', label, 'failover']),
  ...['ocs', 'pgw'].flatMap((side) =>
    ['transport:*', 'watchdog', 'peer', 'transport'].map((label) => [side, label, 'failover']),
  ),
] as [string, string, unknown][];

test.each(VICTIMS)(
  "killing the %s's %s settles the call as %s, and everything comes back",
  async (side, label, outcome) => {
    const { clock, diameter, ocs, pgw, call, idle, presence, kill, logs, capabilities } = await busyPair();
    kill(side, label);
    await clock.advance(5000);
    expect(call.error?.code ?? call.value?.msg['Result-Code']).toBe(outcome);
    await clock.advance(5 * TW);
    expect(shape(diameter.debug.tree())).toEqual(idle);
    expect((await pgw.call('cc', 'CCR', ccr())).msg['Result-Code']).toBe(2001);
    expect((await pgw.waitForPeer()).remote['Origin-State-Id']).toBe(capabilities['Origin-State-Id']);
    expect(diameter.originStateId()).toBe(capabilities['Origin-State-Id']);
    await clock.run(diameter.stop());
    for (const service of [ocs, pgw]) {
      const story = eventTypes(service).filter((type) => ['start', 'up', 'down', 'stop'].includes(type));
      expect(story.join(' ')).toMatch(/^start (up down ){1,2}stop$/);
      expect(presence[service.name]).toEqual(story.slice(1, -1));
    }
    expect(logs.filter(({ msg }) => msg === 'An actor crashed')).toMatchObject([{ reason: 'killed' }]);
    expect(clock.pendingTimers).toBe(0);
  },
);

test.each(VICTIMS)(
  "a stop finishes if the %s's %s is killed just before or after it begins",
  async (side, label) => {
    for (const stop of [
      ({ diameter }) => diameter.stop(),
      ({ ocs, pgw }) => Promise.all([ocs.stop(), pgw.stop()]),
    ]) {
      for (const killFirst of [true, false]) {
        const net = await busyPair();
        if (killFirst) net.kill(side, label);
        const stopping = stop(net);
        if (!killFirst) net.kill(side, label);
        await net.clock.run(stopping, 2000);
        expect([net.call.settled, net.diameter.services(), net.clock.pendingTimers]).toEqual([true, [], 0]);
        expect([net.ocs, net.pgw].map(({ seen }) => seen.at(-1).type)).toEqual(['stop', 'stop']);
      }
    }
  },
);

test.each(['diameter', 'config', 'service:local', 'service'])(
  'changes made as %s is killed still take effect',
  async (label) => {
    const { diameter, local, raw, clock, service } = await dialling();
    const added = new RawPeer(clock, 'b.example.net');
    const changes = [
      local.removeTransport(raw.transport),
      local.addTransport({ connect: added.wire }),
      service('new.example'),
    ];
    diameter.debug.kill(matching(diameter.debug.tree(), label).id);
    await clock.run(Promise.all(changes), 2000);
    await clock.advance(2000);
    await added.send(added.answer(added.take().at(-1)));
    expect([diameter.services(), raw.connected, raw.dials]).toEqual([['local', 'new'], false, [0]]);
    expect(diameter.whichConnections().map(({ peer }) => peer.host)).toEqual([added.host]);
  },
);

describe('restart intensity', () => {
  test.each(['config', 'diameter'])(
    'when %s is killed too often the node gives up, and says so',
    async (label) => {
      const { clock, diameter, pgw, call, kill, logs } = await busyPair({ restarts: { intensity: 1 } });
      for (const _ of [1, 2]) {
        kill('node', label);
        await clock.advance();
      }
      const [{ error }] = eventsOf(pgw, 'fatal');
      expect([call.error.code, pgw.seen.at(-1).type, diameter.services(), clock.pendingTimers]).toEqual([
        'cancel',
        'stop',
        [],
        0,
      ]);
      expect(logs).toContainEqual(expect.objectContaining({ msg: expect.stringContaining('gave up') }));
      await expect(pgw.call('cc', 'CCR', ccr())).rejects.toMatchObject({ code: 'stopped', cause: error });
    },
  );

  test.each([
    [undefined, 10, 0, false],
    [undefined, 11, 0, true],
    [undefined, 11, 501, false],
    [{ period: 6000 }, 11, 501, true],
  ])('with restarts %j, %i kills %i ms apart are fatal: %s', async (restarts, kills, gap, fatal) => {
    const { clock, pgw, kill } = await busyPair({ restarts });
    for (let count = 0; count < kills; count++) {
      kill('node', 'config');
      await clock.advance(gap);
    }
    expect(eventsOf(pgw, 'fatal').length > 0).toBe(fatal);
  });

  test.each([0, 1000])(
    'a service that crashes too often is restarted by the root, after a drain of %i',
    async (drain) => {
      const { clock, diameter, kill, pgw } = await busyPair({ restarts: { intensity: 1 } }, { drain });
      for (const _ of [1, 2]) {
        kill('pgw', 'service');
        await clock.advance(drain);
      }
      expect(matching(diameter.debug.tree(), 'service:pgw').restarts).toBe(1);
      await clock.run(pgw.waitForPeer(), 5 * TW);
    },
  );

  const intolerant = { restarts: { intensity: 0 } };
  const expectNoRestart = ({ diameter }: any) => {
    expect(diameter.services()).toEqual(['local']);
    expect(flatten(diameter.debug.tree()).filter(({ restarts }) => restarts > 0)).toEqual([]);
  };

  test('is not spent by anything that a peer does', async () => {
    const net = await listening({ node: intolerant });
    const { raw, clock, local } = net;
    const misdeeds = [
      (each) => each.close(new Error('reset')),
      (each) => each.send(Buffer.alloc(3)),
      (each) => each.send(Buffer.from(each.ccr()).fill(0xff, 4)),
      (each) => each.send(each.ccr().fill(0, 20)),
      (each) => each.send(each.request('CER')),
      (each) => each.send(each.request('DPR', { 'Disconnect-Cause': 0 })),
      () => clock.advance(3 * TW),
    ];
    for (const [index, misdeed] of misdeeds.entries()) {
      const [early, accepted] = ['early', 'accepted'].map(
        (name) => new RawPeer(clock, `${name}${index}.example`, raw),
      );
      await early.open();
      await misdeed(early);
      await accepted.dial();
      await misdeed(accepted);
      await misdeed(await dialledBy(local, clock, {}, `dialled${index}.example`));
    }
    expectNoRestart(net);
    expect(net.logs.filter(({ level }) => level >= 50)).toEqual([]);
  });

  test.each([fail, async () => fail()])('is not spent by any callback that fails (%#)', async (bad) => {
    const names = [
      'peerUp',
      'peerDown',
      'pickPeer',
      'prepareRequest',
      'prepareRetransmit',
      'handleAnswer',
      'handleError',
      'handleRequest',
    ];
    for (const name of names) {
      const net = await dialling({
        node: intolerant,
        application: { [name]: bad },
        service: { restrictConnections: fail },
        transport: { watchdogTimer: fail, disconnectCb: bad },
      });
      const { local, raw, clock } = net;
      local.subscribe(bad);
      const calls = [1, 2].map(() => track(local.call('cc', 'CCR', ccr())));
      await dialledBy(local, clock, { capabilitiesCb: bad }, 'refused.example');
      await dialledBy(local, clock, {}, 'spare.example');
      await raw.send(
        ...raw
          .take()
          .slice(1)
          .map((request) => raw.answer(request)),
        raw.ccr(),
      );
      await clock.run(local.removeTransport(raw.transport));
      await clock.advance(5000);
      expect(calls.map(({ settled }) => settled)).toEqual([true, true]);
      expect(net.logs.length).toBeGreaterThan(0);
      expectNoRestart(net);
    }
  });

  test('is not spent by a transport that throws', async () => {
    const net = await dialling({ node: intolerant });
    await net.local.addTransport({
      connect: defineTransport({ name: 'broken', connect: fail }),
      connectTimer: 10,
    });
    await net.clock.advance(100);
    expect(eventsOf(net.local, 'closed')).toHaveLength(11);
    expectNoRestart(net);
  });
});
