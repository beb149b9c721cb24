/** Calls over another node's connection, when its peer is slow or the calls are many. */
import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { ccr } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';
import { both, clustered, pair } from './support.js';

/** Node a has a connection to each of two raw peers, which node b calls in order. */
async function twoPeers(firstOptions: object) {
  const { node, clock } = clustered();
  const a = await node('a', both);
  const first = await dialledBy(a, clock, firstOptions, 'first.example.net');
  const second = await dialledBy(a, clock, {}, 'second.example.net');
  const b = await node('b', both);
  const call = () => track(b.call('cc', 'CCR', ccr(), { peer: b.info('cluster').peers }));
  return { clock, first, second, call };
}

test('a late answer from a SUSPECT peer still settles the call', async () => {
  const { clock, first, second, call } = await twoPeers({ watchdogTimer: () => 100 });
  const outcome = call();
  const request = await first.next('CCR');
  await clock.advance(200);
  await second.next('CCR');
  await first.send(first.answer(request));
  expect(outcome.value?.msg['Origin-Host']).toBe(first.host);
});

test('a peer that is over maxUnsentBytes is passed over, and the request gains no T flag', async () => {
  const { first, second, call } = await twoPeers({ limits: { maxUnsentBytes: 100_000 } });
  await first.backlog(200_000);
  call();
  expect((await second.next('CCR')).header.isRetransmitted).toBe(false);
  expect(first.names()).toEqual([]);
});

test('requests that have been answered no longer count against what one node may await from another', async () => {
  const { b, outcome } = await pair();
  const large = ccr({ AVP: [{ code: 99_999, data: Buffer.alloc(1_000_000) }] });
  // A node may await the answers to 32 MB of requests from another.
  for (let megabytes = 0; megabytes < 40; megabytes++) {
    expect((await outcome(b.call('cc', 'CCR', large))).name).toBe('CCA');
  }
});
