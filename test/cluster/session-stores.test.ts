import { Kvm } from '@nats-io/kv';
import { RESP_TYPES } from '@redis/client';
import { redisStore } from 'diameter-actors/sessions';
import { storeConformance } from 'diameter-actors/testing';
import { describe, expect, test } from 'vitest';
import { keyOf } from '../../src/sessions/stores/nats-bucket.js';
import { eventually } from '../support/async.js';
import { STORES, startStore } from './store-servers.js';

const record = (more = {}) => ({ format: 1, deadline: 1000, open: true, host: 'pgw', ...more });

async function conforms(one, other) {
  for (const { name, run } of storeConformance(() => [one, other]))
    await expect.soft(run(), name).resolves.toBeUndefined();
}

describe.each(STORES)('%s', (kind) => {
  test('two connections pass the conformance suite', async () => {
    const server = await startStore(kind);
    await conforms((await server.connect()).store, (await server.connect()).store);
  });

  test('it rejects while its server is away, and has its records and deadlines afterwards', async () => {
    const server = await startStore(kind);
    const { store, connection } = await server.connect();
    const version = await store.compareAndSet('gy', 'a', undefined, record());
    expect(await store.due('gy', 1000, 10)).toEqual(['a']);
    await server.stop();
    const attempts = [store.read('gy', 'a'), store.delete('gy', 'b', 1), store.count('gy')];
    for (const { status } of await Promise.allSettled(attempts)) expect(status).toBe('rejected');
    await server.restart();
    // What NATS's client is given before it has reconnected is lost, and takes five seconds to fail.
    await eventually(() => connection?.rtt());
    await (await server.connect()).store.compareAndSet('gy', 'b', undefined, record({ deadline: 2000 }));
    await eventually(async () => expect(await store.due('gy', 2000, 10)).toEqual(['a', 'b']));
    expect(await store.compareAndSet('gy', 'a', version, record())).toBeGreaterThan(version);
  });

  test('a damaged or newer record is an error that says where it is, until an operator deletes it', async () => {
    const { store, client, kv } = await (await startStore(kind)).connect();
    const [hash, key] = ['diameter:{gy}:records', keyOf('gy', 'a')];
    await store.compareAndSet('gy', 'a', undefined, record());
    const text = client ? await client.hGet(hash, '"a"') : (await kv.get(key)).string();
    const overwrite = (value: string) => (client ? client.hSet(hash, '"a"', value) : kv.put(key, value));
    const place = client ? `in the Redis hash ${hash}` : `under the NATS key ${key}`;

    await overwrite(text.replace('"encoding":1', '"encoding":2'));
    await expect(store.read('gy', 'a')).rejects.toThrow(`"a" ${place} was written by a newer release`);
    for (const damaged of [text.slice(0, -5), 'rubbish', '']) {
      await overwrite(damaged);
      await expect(store.read('gy', 'a')).rejects.toThrow(`"a" ${place} is damaged`);
      expect(await store.compareAndSet('gy', 'a', undefined, record())).toBeUndefined();
    }
    await (client ? client.hDel(hash, '"a"') : kv.delete(key));
    expect(await store.due('gy', 1000, 10)).toEqual([]);
    expect(await store.count('gy')).toEqual({ records: 0, open: 0 });
  });
});

describe('redis', () => {
  test('a pool, and a RESP2 client that maps types, pass the conformance suite', async () => {
    const typeMapping = { [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String };
    const server = await startStore('redis');
    const { store } = await server.connect({ RESP: 2, commandOptions: { typeMapping } });
    const pool = (await server.connect()).client.createPool({ maximum: 4 });
    await pool.connect();
    await conforms(redisStore(pool), store);
    pool.destroy();
  });

  test('a version does not come again after Redis has lost its data', async () => {
    const { store, client } = await (await startStore('redis')).connect();
    const lost = await store.compareAndSet('gy', 'a', undefined, record());
    await client.flushAll();
    expect(await store.compareAndSet('gy', 'a', undefined, record())).toBeGreaterThan(lost);
  });

  test('keys have the prefix, and a deleted record leaves only the last version', async () => {
    const { client } = await (await startStore('redis')).connect();
    const store = redisStore(client, { prefix: 'lab:' });
    await store.delete('gy', 'a', (await store.compareAndSet('gy', 'a', undefined, record()))!);
    expect(await client.keys('*')).toEqual(['lab:{gy}:version']);
  });
});

describe('nats', () => {
  test.each([
    [{ ttl: 60_000 }, 'it has a ttl'],
    [{ history: 2 }, 'its history is over 1'],
  ])('a bucket with %o is refused', async (settings, why) => {
    const { store } = await (await startStore('nats')).connect(settings);
    const refusal = `The NATS bucket sessions cannot keep sessions: ${why}`;
    await expect(store.compareAndSet('gy', 'a', undefined, record())).rejects.toThrow(refusal);
    await expect(store.count('gy')).rejects.toThrow(refusal);
  });

  test('old delete markers are removed, and a record that took the place of one is not', async () => {
    const { store, kv } = await (await startStore('nats')).connect();
    const ids = Array.from({ length: 200 }, (_, number) => `s${number}`);
    for (const id of ids)
      await store.delete('gy', id, await store.compareAndSet('gy', id, undefined, record()));
    await store.count('gy');
    await store.compareAndSet('gy', 's7', undefined, record());
    for (let round = 0; round < 20; round++)
      await Promise.all(Array.from({ length: 500 }, () => kv.put('filler', '')));
    await eventually(async () => {
      expect(await store.count('gy')).toEqual({ records: 1, open: 1 });
      // The record, the filler and the bookmark.
      expect((await kv.status()).values).toBe(3);
    });
    expect(await store.read('gy', 's7')).toMatchObject({ record: record() });
  });

  test('a bucket that is made anew is indexed anew', async () => {
    const { store, kv, connection } = await (await startStore('nats')).connect();
    await store.compareAndSet('gy', 'old', undefined, record());
    expect(await store.due('gy', 1000, 10)).toEqual(['old']);
    await kv.destroy();
    await new Kvm(connection).create('sessions');
    await store.compareAndSet('gy', 'new', undefined, record());
    expect(await store.due('gy', 1000, 10)).toEqual(['new']);
  });
});
