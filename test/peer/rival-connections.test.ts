/** Three or more connections that want one place at the same time. */
import { expect, test } from 'vitest';
import { listening } from '../support/local-service.js';
import { network } from '../support/network.js';
import { awaitedBy, RawPeer } from '../support/raw-peer.js';

const resultCodes = (raw: RawPeer) => raw.take().map(({ msg }) => msg['Result-Code']);

async function sendCer(raw: RawPeer) {
  await raw.open();
  await raw.send(raw.request('CER', raw.capabilities()));
}

test('a DWA on a connection that has been replaced does not vouch for its successor', async () => {
  const { raw: old, clock } = await listening();
  const [refused, silent, latest] = [1, 2, 3].map(() => new RawPeer(clock, old.host, old));
  await old.dial();
  await sendCer(refused);
  const dwr = await old.next('DWR');
  await old.ask(old.request('DPR', { 'Disconnect-Cause': 0 }));
  await silent.dial();
  await sendCer(latest);
  await old.send(old.answer(dwr));
  await clock.advance(3000);
  expect([silent.connected, resultCodes(latest)[0]]).toEqual([false, 2001]);
});

test('a CER that lost the election waits until the last of our own connections has failed', async () => {
  const { service, clock } = network();
  const host = 'z.example';
  const local = await service('m.example');
  const theirs = await awaitedBy(local, clock, {}, host);
  const ours = [new RawPeer(clock, host), new RawPeer(clock, host)];
  for (const { wire } of ours) await local.addTransport({ connect: wire, peerHost: host });
  await clock.advance();
  await sendCer(theirs);
  await ours[0].close();
  expect(resultCodes(theirs)).toEqual([]);
  await ours[1].close();
  expect(resultCodes(theirs)).toEqual([2001]);
});

test('each connection of a burst past maxHandshakes closes another of the oldest', async () => {
  const { raw, clock } = await listening({ transport: { limits: { maxHandshakes: 2 } } });
  const peers = ['a', 'b', 'c', 'd', 'e'].map((name) => new RawPeer(clock, `${name}.example.net`, raw));
  await Promise.all(peers.map((peer) => peer.open()));
  expect(peers.map(({ connected }) => connected)).toEqual([false, false, false, true, true]);
});
