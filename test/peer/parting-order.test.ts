/** When two reasons to end a connection meet, which of them decides. */
import { expect, test } from 'vitest';
import { exactlyAfter, gate, track } from '../support/async.js';
import { eventsOf } from '../support/events.js';
import { dialling } from '../support/local-service.js';
import { cca, ccr } from '../support/network.js';
import type { RawPeer } from '../support/raw-peer.js';

const REBOOTING = 0;
const BUSY = 1;
const dpr = (raw: RawPeer, cause = REBOOTING) => raw.request('DPR', { 'Disconnect-Cause': cause });

/** The peer has sent a request whose handler waits for `finish`. */
async function busy(transport = {}) {
  const slow = gate();
  const CCR = (request) => slow.promise.then(() => cca(request));
  const net = await dialling({ application: { handleRequest: { CCR } }, transport });
  await net.raw.send(net.raw.ccr());
  const finish = () => {
    slow.open();
    return net.clock.advance();
  };
  return { ...net, finish, peer: eventsOf(net.local, 'up')[0].peer };
}

test('the cause given to disconnect stands, though a stop comes during its drain', async () => {
  const { local, raw, peer, clock, finish } = await busy();
  track(local.disconnect(peer, { cause: 'busy' }));
  await clock.advance(100);
  track(local.stop());
  await clock.advance(100);
  await finish();
  await raw.next('CCA');
  expect((await raw.reply('DPR')).msg['Disconnect-Cause']).toBe(BUSY);
});

test('a peer whose DPR crosses ours and says BUSY is left alone for stayAwayTimer', async () => {
  const { local, raw, clock } = await dialling({ transport: { connectTimer: 1000, stayAwayTimer: 9000 } });
  track(local.disconnect(eventsOf(local, 'up')[0].peer));
  const ours = await raw.next('DPR');
  await raw.send(dpr(raw, BUSY), raw.answer(ours));
  await exactlyAfter(clock, 9000, () => raw.dials.length === 2);
  expect(raw.names()).toEqual(['DPA', 'CER']);
});

test.each([
  ['DPR', (raw: RawPeer) => raw.send(dpr(raw))],
  ['half-close', (raw: RawPeer) => raw.halfClose()],
])("a peer's %s during our drain gets only the time that is left of it", async (_name, leave) => {
  const { local, raw, peer, clock } = await busy({ drain: 20_000 });
  track(local.disconnect(peer, { drain: 500 }));
  await clock.advance(200);
  await leave(raw);
  await clock.advance(299);
  expect(raw.connected).toBe(true);
  await clock.advance(1);
  expect(raw.connected).toBe(false);
});

test('of two DPRs that come while answers are in hand, the first is answered and decides the next dial', async () => {
  const { raw, clock, finish } = await busy({ stayAwayTimer: 9000 });
  const first = dpr(raw, BUSY);
  await raw.send(first, dpr(raw));
  await finish();
  await raw.next('CCA');
  expect(raw.take().map(({ header }) => header.hopByHopId)).toEqual([first.readUInt32BE(12)]);
  await raw.close();
  await exactlyAfter(clock, 9000, () => raw.dials.length === 2);
});

test('a call that times out ends the drain that waited for it', async () => {
  const { local, raw, clock } = await dialling({ transport: { drain: 20_000 } });
  track(local.call('cc', 'CCR', ccr(), { timeout: 300 }));
  await raw.next('CCR');
  track(local.disconnect(eventsOf(local, 'up')[0].peer));
  await clock.advance(300);
  expect(raw.take()).toMatchObject([{ name: 'DPR', at: 300 }]);
});
