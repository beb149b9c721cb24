/** What every session store must do. */
import assert from 'node:assert/strict';
import { RECORD_FORMAT, type SessionRecord, type SessionStore } from '../../actors/sessions/store.js';

export interface StoreRig {
  readonly store: SessionStore;
  /** The same records as another node reaches them. */
  readonly other: SessionStore;
  /** No other check uses it, nor a scope that begins with it. */
  readonly scope: string;
  /** Retries an assertion about what may lag. */
  eventually(check: () => Promise<void>): Promise<void>;
}

const NOW = Date.UTC(2040, 0, 1);
const HOST = 'gateway.example.com';
const RIVALS = 20;
const CROWD = 1200;
const AWKWARD_NAMES = [
  ...['', ' ', 'a', 'A', 'a.b', 'a;1;2', '*', '>', '"', 'a"', '\\', '{a}', 'a\nb', '\0', '__proto__'],
  ...['\u00e9', 'e\u0301', '😀', '\ud800', '\ud801', `${'€'.repeat(1023)}1`, `${'€'.repeat(1023)}2`],
];

const record = (more: object = {}): SessionRecord => ({
  format: RECORD_FORMAT,
  deadline: NOW,
  open: true,
  host: HOST,
  ...more,
});

const nested = (levels: number): unknown => (levels === 0 ? 'innermost' : [nested(levels - 1)]);

const everyKindOfValue = (): object => ({
  bigints: [0n, -1n, 2n ** 64n],
  numbers: [0, -1.5, 2 ** 53, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY],
  buffers: [Buffer.alloc(0), Buffer.from([0, 255, 128, 10]), Buffer.alloc(40_000, 'long')],
  dates: [new Date(NOW + 1), new Date(-1)],
  texts: [...AWKWARD_NAMES, '~', '~i1', '1n', new Date(NOW).toISOString()],
  others: [true, false, null, undefined, [], {}, nested(28)],
  lookalikes: [{ type: 'Buffer', data: [1] }, { toJSON: 1 }, JSON.parse('{"__proto__":{"own":true}}')],
});

async function write(
  { store, scope }: Pick<StoreRig, 'store' | 'scope'>,
  id: string,
  more: object = {},
  version?: number,
): Promise<number> {
  const written = await store.compareAndSet(scope, id, version, record(more));
  assert.ok(written !== undefined, `A write of ${JSON.stringify(id)} with the right version was refused`);
  assert.ok(Number.isSafeInteger(written) && written > 0, `The version ${written} is no positive integer`);
  return written;
}

async function idsOfHost(store: SessionStore, scope: string, host: string): Promise<string[]> {
  const ids = new Set<string>();
  for await (const batch of store.ofHost(scope, host)) for (const id of batch) ids.add(id);
  return [...ids].sort();
}

const isDue = ({ other, scope, eventually }: StoreRig, time: number, ids: string[], limit = 100) =>
  eventually(async () => assert.deepEqual([...(await other.due(scope, time, limit))], ids));

const isCounted = ({ other, scope, eventually }: StoreRig, records: number, open: number) =>
  eventually(async () => assert.deepEqual({ ...(await other.count(scope)) }, { records, open }));

/** Runs the attempts at once, on both nodes, and gives the numbers of those that succeeded. */
async function race(
  { store, other }: StoreRig,
  attempt: (store: SessionStore, rival: number) => unknown,
): Promise<number[]> {
  const rivals = Array.from({ length: RIVALS }, (_, rival) => rival);
  const results = await Promise.all(rivals.map((rival) => attempt(rival % 2 ? other : store, rival)));
  return rivals.filter((rival) => results[rival]);
}

export const storeChecks: Readonly<Record<string, (rig: StoreRig) => Promise<void>>> = {
  async 'a new scope is empty'(rig) {
    const { store, scope } = rig;
    assert.equal(await store.read(scope, 'a'), undefined);
    assert.equal(await store.delete(scope, 'a', 1), false);
    assert.deepEqual(await idsOfHost(store, scope, HOST), []);
    await isDue(rig, NOW, []);
    await isCounted(rig, 0, 0);
  },

  async 'another node reads a record as it was written, with every kind of value'(rig) {
    const version = await write(rig, 'a', everyKindOfValue());
    const stored = await rig.other.read(rig.scope, 'a');
    assert.equal(stored?.version, version);
    assert.deepEqual(stored.record, record(everyKindOfValue()));
  },

  async 'a record of a later format, or past its deadline, is kept as it is'(rig) {
    const more = { format: RECORD_FORMAT + 1, deadline: 1000 };
    await write(rig, 'a', more);
    await isDue(rig, NOW, ['a']);
    assert.deepEqual((await rig.other.read(rig.scope, 'a'))?.record, record(more));
  },

  async 'a write or a delete with the wrong version changes nothing'(rig) {
    const { other, scope } = rig;
    const stale = await write(rig, 'a');
    const version = await write(rig, 'a', { step: 2 }, stale);
    const wrong = record({ deadline: 0, open: false });
    for (const given of [undefined, stale, version + 1])
      assert.equal(await other.compareAndSet(scope, 'a', given, wrong), undefined, 'A stale write passed');
    assert.equal(await other.compareAndSet(scope, 'b', version, wrong), undefined, 'An update made a record');
    assert.equal(await other.delete(scope, 'a', stale), false, 'A stale delete passed');
    assert.deepEqual({ ...(await other.read(scope, 'a')) }, { version, record: record({ step: 2 }) });
    await isCounted(rig, 1, 1);
    await isDue(rig, NOW - 1, []);
  },

  async 'a deleted record is gone, and its versions never come again'(rig) {
    const { other, scope } = rig;
    const versions: number[] = [];
    for (let life = 0; life < 3; life++) {
      const first = await write(rig, 'a');
      const second = await write(rig, 'a', {}, first);
      versions.push(first, second);
      assert.equal(await other.delete(scope, 'a', second), true);
      assert.equal(await rig.store.read(scope, 'a'), undefined);
      assert.equal(await other.delete(scope, 'a', second), false, 'It was deleted twice');
      assert.equal(await other.compareAndSet(scope, 'a', second, record()), undefined, 'It came back');
    }
    assert.equal(new Set(versions).size, versions.length, `A version came twice: ${versions}`);
  },

  async 'of rivals that create, rewrite or delete one record, exactly one wins'(rig) {
    const { scope } = rig;
    let version: number | undefined;
    for (const what of ['created', 'rewrote']) {
      const winners = await race(rig, (store, rival) =>
        store.compareAndSet(scope, 'a', version, record({ rival })),
      );
      assert.equal(winners.length, 1, `${winners.length} rivals ${what} it`);
      const stored = await rig.store.read(scope, 'a');
      assert.deepEqual(stored?.record, record({ rival: winners[0] }));
      version = stored?.version;
    }
    const winners = await race(rig, (store) => store.delete(scope, 'a', version ?? 0));
    assert.equal(winners.length, 1, `${winners.length} rivals deleted it`);
  },

  async 'any text is an id or a host, and no two are confused'(rig) {
    const { other, scope } = rig;
    for (const name of AWKWARD_NAMES) await write(rig, name, { host: name });
    await rig.eventually(async () => {
      assert.deepEqual([...(await other.due(scope, NOW, 100))].sort(), AWKWARD_NAMES.toSorted());
      for (const name of AWKWARD_NAMES) {
        assert.equal((await other.read(scope, name))?.record.host, name);
        assert.deepEqual(await idsOfHost(other, scope, name), [name]);
      }
    });
  },

  async 'scopes are apart'(rig) {
    const rigs = AWKWARD_NAMES.map((name) => ({ ...rig, scope: rig.scope + name.slice(-900) }));
    for (const each of rigs) await write(each, 'a');
    for (const each of rigs) {
      await isCounted(each, 1, 1);
      await isDue(each, NOW, ['a']);
    }
  },

  async 'what is due comes earliest first, up to the limit, and again until it changes'(rig) {
    const late = await write(rig, 'late', { deadline: NOW + 2500 });
    const early = await write(rig, 'early', { deadline: NOW, open: false });
    await write(rig, 'middle', { deadline: NOW + 1000 });
    await isDue(rig, NOW + 2500, ['early', 'middle', 'late']);
    await isDue(rig, NOW + 2499, ['early', 'middle']);
    await isDue(rig, NOW + 9000, ['early', 'middle'], 2);
    await isDue(rig, NOW - 1, []);
    await write(rig, 'late', { deadline: NOW - 5000 }, late);
    const postponed = await write(rig, 'early', { deadline: NOW + 8000 }, early);
    await isDue(rig, NOW + 7000, ['late', 'middle']);
    await rig.store.delete(rig.scope, 'early', postponed);
    await isDue(rig, NOW + 9000, ['late', 'middle']);
  },

  async 'the count follows records as they open, end and go'(rig) {
    const a = await write(rig, 'a');
    const b = await write(rig, 'b', { open: false });
    await isCounted(rig, 2, 1);
    const opened = await write(rig, 'b', {}, b);
    await isCounted(rig, 2, 2);
    const ended = await write(rig, 'a', { open: false }, a);
    await isCounted(rig, 2, 1);
    await rig.store.delete(rig.scope, 'b', opened);
    await isCounted(rig, 1, 0);
    await rig.store.delete(rig.scope, 'a', ended);
    await isCounted(rig, 0, 0);
  },

  async 'an id that is used again belongs to its new host'(rig) {
    const { store, other, scope } = rig;
    await store.delete(scope, 'a', await write(rig, 'a'));
    await write(rig, 'a', { host: `${HOST}.org` });
    await rig.eventually(async () => {
      assert.deepEqual(await idsOfHost(other, scope, `${HOST}.org`), ['a']);
      assert.deepEqual(await idsOfHost(other, scope, HOST), []);
    });
  },

  async "all of a host's records are given, though they are deleted on the way"(rig) {
    const { other, scope } = rig;
    const ids = Array.from({ length: CROWD }, (_, number) => `${HOST};${number}`);
    const left = new Map(await Promise.all(ids.map(async (id) => [id, await write(rig, id)] as const)));
    await write(rig, 'stranger', { host: 'other.example.com' });
    await isCounted(rig, CROWD + 1, CROWD + 1);
    for await (const batch of other.ofHost(scope, HOST)) {
      assert.ok(!batch.includes('stranger'), "Another host's record was given");
      await Promise.all(
        batch.map((id) => {
          const version = left.get(id);
          left.delete(id);
          return version && other.delete(scope, id, version);
        }),
      );
    }
    assert.equal(left.size, 0, `${left.size} records were never given`);
    await isCounted(rig, 1, 1);
  },
};
