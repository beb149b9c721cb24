import accounting from 'diameter-actors/dictionaries/accounting';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { fail, track } from '../support/async.js';
import { diallingMany } from '../support/local-service.js';
import { ccr } from '../support/network.js';

const HOSTS = ['a.north', 'b.North', 'C.south', 'd.west'];
const letter = ({ host }) => host[0].toLowerCase();
const to = (realm: string, host?: string) => ccr({ 'Destination-Realm': realm, 'Destination-Host': host });

/** The candidates that `pickPeer` gets, and the peers that twelve calls without it go to. */
async function choices(request: object, options: (peers: any[]) => object) {
  let candidates = '';
  const pickPeer = (peers) => {
    candidates = peers.map(letter).join('');
  };
  const picking = await diallingMany(HOSTS, { application: { pickPeer } });
  await expect(picking.local.call('cc', 'CCR', request, options(picking.peers))).rejects.toMatchObject({
    code: 'no_connection',
  });
  const { local, raws, peers, clock } = await diallingMany(HOSTS);
  for (let count = 0; count < 12; count++) track(local.call('cc', 'CCR', request, options(peers)));
  await clock.advance();
  const loads = raws.map((raw) => [letter(raw), raw.take().length]).filter(([, load]) => load);
  expect(new Set(loads.map(([, load]) => load)).size).toBeLessThan(2);
  return [candidates, loads.map(([name]) => name).join('')];
}

test.each([
  [undefined, to('elsewhere'), 'abcd', 'abcd'],
  [undefined, to('south'), 'cabd', 'c'],
  ['none', to('NORTH'), 'abcd', 'ab'],
  ['none', to('north', 'b.north'), 'bacd', 'b'],
  ['host', to('north', 'c.SOUTH'), 'c', 'c'],
  ['host', to('elsewhere'), 'abcd', 'abcd'],
  ['host', to('north', 'x.north'), '', ''],
  ['realm', to('north'), 'ab', 'ab'],
  ['realm', to('elsewhere'), '', ''],
  [{ host: 'D.west' }, to('north', 'a.north'), 'd', 'd'],
  [{ host: '' }, to('elsewhere'), 'abcd', 'abcd'],
  [{ realm: 'South' }, to('north'), 'c', 'c'],
  [{ neg: 'realm' }, to('north'), 'cd', 'cd'],
  [{ neg: { any: [{ host: 'a.north' }, { realm: 'west' }] } }, to('x'), 'bc', 'bc'],
  [{ all: ['realm', { neg: { host: 'a.north' } }] }, to('north'), 'b', 'b'],
  [{ all: ['host', 'realm'] }, to('north', 'c.south'), '', ''],
  [{ all: [] }, to('x'), 'abcd', 'abcd'],
  [{ any: [{ realm: 'west' }, 'realm', { host: 'd.west' }] }, to('north'), 'dab', 'd'],
  [{ any: [] }, to('north'), '', ''],
  [{ first: [{ all: ['host', 'realm'] }, 'realm'] }, to('north', 'b.north'), 'b', 'b'],
  [{ first: [{ all: ['host', 'realm'] }, 'realm'] }, to('north', 'x.north'), 'ab', 'ab'],
  [(peer) => peer.realm.endsWith('th'), to('x'), 'abc', 'abc'],
  [(peer) => peer.realm === 'west' || fail(), to('x'), 'd', 'd'],
  [() => 1, to('x'), '', ''],
])(
  'filter %j (%#) gives pickPeer its candidates, and otherwise shares calls among the best',
  async (filter, request, ...expected) => {
    expect(await choices(request, () => ({ filter }))).toEqual(expected);
  },
);

describe('the peer option', () => {
  test('names the candidates, in order', async () => {
    expect(await choices(to('north'), ([a, , , d]) => ({ peer: [d, a] }))).toEqual(['da', 'd']);
    expect(await choices(to('north'), ([, , c]) => ({ peer: c }))).toEqual(['c', 'c']);
  });

  test('is still filtered', async () => {
    expect(await choices(to('north'), ([a, , , d]) => ({ peer: [d, a], filter: 'realm' }))).toEqual([
      'a',
      'a',
    ]);
  });

  test('reaches a peer that did not advertise the application', async () => {
    const applications = { cc: { dictionary: creditControl }, acct: { dictionary: accounting } };
    const { local, raws, peers } = await diallingMany(['a.north'], { service: { applications } });
    const acr = {
      'Session-Id': 's',
      'Destination-Realm': 'north',
      'Accounting-Record-Type': 1,
      'Accounting-Record-Number': 0,
    };
    await expect(local.call('acct', 'ACR', acr)).rejects.toThrow(
      'No peer that is up supports application id 3',
    );
    track(local.call('acct', 'ACR', acr, { peer: peers[0] }));
    expect((await raws[0].next()).header.commandCode).toBe(271);
  });
});
