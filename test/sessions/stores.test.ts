import { memoryStore, natsStore, redisStore } from 'diameter-actors/sessions';
import { storeConformance } from 'diameter-actors/testing';
import { describe, expect, test } from 'vitest';
import { decodeRecord, encodeRecord } from '../../src/sessions/stores/record-text.js';

const record = (more = {}) => ({ format: 1, deadline: 1000, open: true, host: 'pgw', ...more });
const decode = (text: string) => decodeRecord(text, () => 'The record');

describe('memoryStore', () => {
  for (const { name, run } of storeConformance(() => memoryStore())) test(name, run);
});

describe('the conformance suite', () => {
  const faults: Record<string, (store: any) => object> = {
    'exactly one wins': (store) => ({
      async compareAndSet(scope, id, version, written) {
        if ((await store.read(scope, id))?.version !== version) return undefined;
        return store.compareAndSet(scope, id, store.read(scope, id)?.version, written);
      },
    }),
    'every kind of value': (store) => ({ read: (scope, id) => structuredClone(store.read(scope, id)) }),
    'wrong version': (store) => ({
      delete: (scope, id) => store.delete(scope, id, store.read(scope, id).version),
    }),
    'earliest first': (store) => ({ due: (...args) => store.due(...args).toReversed() }),
    'count follows': (store) => ({ count: (scope) => ({ ...store.count(scope), open: 1 }) }),
    'deleted on the way': (store) => ({
      *ofHost(scope, host) {
        const all = () => [...store.ofHost(scope, host)].flat();
        for (let offset = 0; offset < all().length; offset += 100) yield all().slice(offset, offset + 100);
      },
    }),
  };

  test.each(Object.keys(faults))('a store that breaks "%s" fails that check', async (words) => {
    const sound: any = memoryStore();
    const methods = ['read', 'compareAndSet', 'delete', 'due', 'count', 'ofHost'];
    const store: any = Object.fromEntries(methods.map((name) => [name, sound[name].bind(sound)]));
    const checks = storeConformance(() => ({ ...store, ...faults[words]!(sound) }), { timeout: 0 });
    const check = checks.find(({ name }) => name.includes(words))!;
    await expect(check.run()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
  });
});

describe('a record as text', () => {
  const state = [2n ** 64n, Buffer.from('hi'), new Date(5), Number.NaN, -0, undefined, '~i1', { a: null }];
  const text =
    '{"encoding":1,"record":{"format":1,"deadline":1000,"open":true,"host":"pgw","state":' +
    '["~i18446744073709551616","~baGk=","~d5","~nNaN","~n-0","~u","~~i1",{"a":null}]}}';

  test('encoding 1 is written and read as stores already hold it', () => {
    expect(encodeRecord(record({ state }))).toBe(text);
    expect(decode(text)).toStrictEqual(record({ state }));
  });

  test.each([
    [text.slice(0, -1), 'is damaged: it is not the JSON of a record'],
    ['null', 'is damaged: it is not the JSON of a record'],
    [text.replace('"deadline"', '"dead"'), 'is damaged: it lacks its format, deadline, open or host'],
    ...['~x', '~i', '~i1.5', '~b!!', '~d', '~n1', '~uu'].map((bad) => [
      text.replace('~d5', bad),
      'is damaged: it has a value of no known type',
    ]),
    [text.replace(':1,', ':2,'), 'was written by a newer release of diameter-actors: its encoding is 2'],
  ])('what cannot be read is an error that says why (%#)', (stored, why) => {
    expect(() => decode(stored!)).toThrow(`The record ${why}`);
  });

  test('what is not plain data is refused, by its path', () => {
    const cycle: any = {};
    cycle.self = cycle;
    expect(() => encodeRecord(record({ state: { of: [new Map()] } }))).toThrow('"state.of.0" is not');
    expect(() => encodeRecord(record({ cycle }))).toThrow('has a cycle');
  });
});

test.each([
  [() => natsStore(Promise.resolve() as any), 'kv must be a bucket of @nats-io/kv 3'],
  [() => redisStore('redis://127.0.0.1' as any), 'client must be a client from createClient'],
  [() => redisStore({ sendCommand(_key, _readonly, _command) {} } as any), 'cannot be a Redis cluster'],
  [() => redisStore({ sendCommand() {} } as any, { prefx: 'a' } as any), 'unknown option "prefx"'],
])('a wrong argument is refused at once (%#)', (make, message) => {
  expect(make).toThrow(message);
});
