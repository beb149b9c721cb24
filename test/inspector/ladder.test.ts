import { describe, expect, test } from 'vitest';
import { Debug } from '../../src/debug/debug.js';
import { IMSI, mmeAndHss, relayBetween, subscription, VECTOR } from '../debug/support.js';
import { ccr } from '../support/network.js';
import { inspected } from './support.js';

/** One line for each message, although the node sees both ends of it. */
const arrows = ({ ladder }: any) => [
  ...new Map(
    ladder.rows.map(({ wire, packet }) => [
      wire.id,
      `${wire.from} ${packet.name} ${wire.to}`.replace(/\.\S+/g, ''),
    ]),
  ).values(),
];

/** Everything that the page could show of a snapshot, its bytes included. */
const contentOf = (snapshot: any) =>
  JSON.stringify(snapshot, (key, value) =>
    key === 'base64' ? Buffer.from(value, 'base64').toString('latin1') : value,
  );

describe('a ladder', () => {
  test("has a subscriber's later requests and their answers, among more messages than a page can hold", async () => {
    const { snapshot, calls } = await inspected();
    expect((await snapshot(`follow=${IMSI}`)).ladder).toEqual({ subject: IMSI, resumed: true, rows: [] });
    await calls(1, { 'Session-Id': 'ours', ...subscription() });
    await calls(60, { 'Session-Id': 'theirs', ...subscription(`${IMSI}0`) });
    await calls(1, { 'Session-Id': 'ours', 'CC-Request-Type': 2 });
    const news = await snapshot(`follow=${IMSI}`);
    expect(arrows(news)).toEqual([
      'client CCR server',
      'server CCA client',
      'client CCR server',
      'server CCA client',
    ]);
    expect(news.ladder.rows[0].packet).toMatchObject({
      session: 'ours',
      subscribers: [IMSI],
      step: 'initial',
    });
  });

  test('goes on with the sessions that the page knew of', async () => {
    const { snapshot, calls } = await inspected();
    const query = `follow=${IMSI}&session=a&session=b`;
    await snapshot(query);
    for (const id of ['a', 'b', 'c']) await calls(1, { 'Session-Id': id });
    const sessions = (await snapshot(query)).ladder.rows.map(({ packet }) => packet.session);
    expect([...new Set(sessions)]).toEqual(['a', 'b']);
  });

  test('is bounded, and leaves the node unwatched when it ends or the page goes', async () => {
    const { snapshot, calls, clock, diameter } = await inspected();
    const { system } = Debug.nodeOf(diameter);
    const query = `follow=${ccr()['Session-Id']}`;
    await snapshot(query);
    await calls(30);
    expect((await snapshot(query)).ladder.rows.slice(100)).toMatchObject([{ type: 'dropped', count: 20 }]);
    expect(system.observers).toHaveLength(2);
    await snapshot();
    expect(system.observers).toHaveLength(1);
    await snapshot(query);
    await clock.advance(5000);
    expect(system.observers).toBeUndefined();
  });
});

describe('secrets', () => {
  test.each([
    ['are masked', {}, false],
    ['are shown with showSecrets', { showSecrets: true }, true],
  ])('%s on both legs of a relay, and arrive whole', async (_, options, shown) => {
    const net = await inspected(options);
    const { mme, hss, authenticate } = await mmeAndHss(net);
    await relayBetween(net, [mme], [hss]);
    await net.clock.advance();
    const queries = [`follow=${IMSI}`, 'trace=all', `trace=mailbox&actor=${net.actors('peer', 'mme')[0].id}`];
    const look = () => Promise.all(queries.map((query, index) => net.snapshot(query, `viewer${index}`)));
    await look();
    const answer: any = await net.clock.run(authenticate());
    const snapshots = await look();
    expect(answer.msg['Authentication-Info']['E-UTRAN-Vector']).toMatchObject([VECTOR]);
    expect(arrows(snapshots[0])).toEqual(['mme AIR dra', 'dra AIR hss', 'hss AIA dra', 'dra AIA mme']);
    for (const snapshot of snapshots)
      for (const key of Object.values(VECTOR))
        expect(contentOf(snapshot).includes(key.toString())).toBe(shown);
    const kasme = snapshots[2].trace[0].packet.avps.find(({ name }) => name === 'KASME');
    expect(kasme.masked ?? false).toBe(!shown);
  });

  test('do not come back in Failed-AVP, and the filter cannot find them', async () => {
    const { snapshot, calls } = await inspected();
    const queries = ['trace=all', 'trace=all&traceFilter=hunter'];
    const look = () => Promise.all(queries.map((query, index) => snapshot(query, `viewer${index}`)));
    await look();
    const password = Buffer.from('hunter2!');
    const [answer]: any = await calls(1, { AVP: [{ code: 2, isMandatory: true, data: password }] });
    const [all, filtered] = await look();
    expect(answer.bin.includes(password)).toBe(true);
    expect(all.trace).toHaveLength(4);
    expect(contentOf(all)).not.toMatch(new RegExp(`hunter|${password.toString('hex')}`));
    expect(filtered.trace).toEqual([]);
  });
});
