import { memory } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { fail } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

describe('addTransport', () => {
  test('before the service exists starts with it', async () => {
    const { diameter, service, clock } = network();
    const raw = new RawPeer(clock);
    const transport = await diameter.addTransport('late', { connect: raw.wire });
    await clock.advance(5);
    const late = await service('late.example.com');
    await raw.accept();
    expect(raw.dials).toEqual([5]);
    expect((await late.waitForPeer()).transport).toBe(transport);
  });

  test('rejects, and adds nothing, if it cannot listen', async () => {
    const { diameter, server, service } = network();
    const [{ wire }, second] = [await server(), await service('b.example.net')];
    await expect(second.addTransport({ listen: wire })).rejects.toMatchObject({ code: 'listen' });
    expect([diameter.whichTransports('b'), second.info('transport')]).toEqual([[], []]);
  });

  test('of a listener that cannot start fails the later startService', async () => {
    const { diameter, server, service } = network();
    await diameter.addTransport('b', { listen: (await server()).wire });
    await expect(service('b.example.net')).rejects.toMatchObject({ code: 'listen' });
    expect(diameter.services()).toEqual(['server']);
  });
});

describe('removeTransport', () => {
  async function three() {
    const { diameter, service } = network();
    const local = await service('local.example.com');
    const refs = [
      await local.addTransport({ listen: memory(), private: { site: 'north' } }),
      await local.addTransport({ connect: memory(), private: { site: 'north' }, connectTimer: 1000 }),
      await local.addTransport({ connect: memory(), private: { site: 'south' } }),
    ];
    return { diameter, local, refs };
  }

  test.each([
    ['true', () => true, [0, 1, 2]],
    ['false', () => false, []],
    ['a transport', (refs) => refs[1], [1]],
    ['a function', () => (ref) => ref.options.private.site === 'south', [2]],
    ['a type', () => ({ type: 'connect' }), [1, 2]],
    ['options', () => ({ private: { site: 'north' } }), [0, 1]],
    ['a type and options', () => ({ type: 'connect', private: { site: 'north' } }), [1]],
    ['a transport value', (refs) => ({ connect: refs[2].options.connect }), [2]],
  ])('takes %s', async (_, predicate, expected) => {
    const { diameter, local, refs } = await three();
    const ids = (list) => list.map(({ id }) => id);
    expect(ids(await local.removeTransport(predicate(refs)))).toEqual(
      expected.map((index) => refs[index].id),
    );
    const rest = ids(refs.filter((_ref, index) => !expected.includes(index)));
    expect(ids(diameter.whichTransports())).toEqual(rest);
    expect(ids(local.info('transport').map(({ transport }) => transport))).toEqual(rest);
  });

  test.each([
    [(ref) => ref.type === 'listen' || fail(), /boom/],
    [async () => false, /predicate cannot be async/],
    [undefined, /predicate must be a transport/],
    [{ privat: 1 }, /unknown option "privat".*private/],
  ])('removes nothing when its predicate is faulty (%#)', async (predicate, words) => {
    const { diameter, local } = await three();
    await expect(local.removeTransport(predicate)).rejects.toThrow(words);
    expect(diameter.whichTransports()).toHaveLength(3);
  });

  test('works while the service is stopped, and only on the service that it names', async () => {
    const { diameter, local } = await three();
    const other = await diameter.addTransport('other', { connect: memory() });
    await local.stop();
    expect(await diameter.removeTransport('local', true)).toHaveLength(3);
    expect(diameter.whichTransports()).toEqual([other]);
  });

  test('ends the dialling', async () => {
    const { raw, local, clock } = await dialling();
    await raw.close();
    await local.removeTransport(raw.transport);
    expect(clock.pendingTimers).toBe(0);
  });
});
