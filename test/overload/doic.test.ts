import { answerMessage, decode, relay } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import doic from 'diameter-actors/dictionaries/doic';
import { describe, expect, test } from 'vitest';
import { diallingMany } from '../support/local-service.js';
import { cca, ccr, network } from '../support/network.js';
import { BusyClock, CAPACITY, handlerOf, poolBound } from './simulation.js';

const [A, B] = ['a.example.net', 'b.example.net'] as const;
const OPTIONS = { avpDictionaries: [doic] };

function avp(code: number, value: number | bigint | Buffer[]) {
  const hex = (digits: number) => Buffer.from(value.toString(16).padStart(digits, '0'), 'hex');
  const data = Array.isArray(value) ? Buffer.concat(value) : hex(typeof value === 'bigint' ? 16 : 8);
  const header = Buffer.alloc(8);
  header.writeUInt32BE(code);
  header.writeUInt32BE(8 + data.length, 4);
  return Buffer.concat([header, data]);
}
const raw = (bytes: Buffer) => ({ code: bytes.readUInt32BE(0), data: bytes.subarray(8) });
const features = (vector = 1n) => raw(avp(621, [avp(622, vector)]));
function olr({ sequence = 1n, type = 0, reduction = 100, validity, rate }: any = {}) {
  const amount = rate === undefined ? avp(627, reduction) : avp(670, rate);
  return raw(
    avp(623, [
      avp(624, sequence),
      avp(626, type),
      amount,
      ...(validity === undefined ? [] : [avp(625, validity)]),
    ]),
  );
}
/** The DOIC AVPs of a message, as the bundled dictionary reads them. */
const doicIn = ({ bin }): any[] =>
  decode(creditControl, bin, OPTIONS)
    .avps.filter(({ code }) => code === 621 || code === 623)
    .map(({ value }) => value);

async function reacting(hosts: string[] = [A], options: object = { reactTo: true }) {
  const net = await diallingMany(hosts, { service: { doic: options } });
  const { local, raws, clock } = net;
  /** Makes calls at one instant, and gives how many reached each peer. */
  async function reach(count: number, more = {}) {
    for (let left = count; left > 0; left--)
      local.call('cc', 'CCR', ccr(more), { timeout: 600_000 }).catch(() => {});
    await clock.advance();
    return raws.map((each) => each.names().filter((name) => name === 'CCR').length);
  }
  // Requests to the first peer that are answered later, since a report may let no others through.
  const calls = Array.from({ length: 6 }, () =>
    local.call('cc', 'CCR', ccr(), { peer: net.peers[0], timeout: 600_000 }),
  );
  for (const call of calls) call.catch(() => {});
  await clock.advance();
  const awaited = raws[0]!.take();
  const request = awaited[0];
  async function report(AVP: object[], more = {}) {
    await raws[0]!.send(raws[0]!.answer(awaited.shift(), { AVP, ...more }));
    return calls.shift();
  }
  return { ...net, reach, report, request, reports: () => local.info('overload').reports };
}

describe('a reacting node', () => {
  test('offers both algorithms in its requests', async () => {
    expect(doicIn((await reacting()).request)).toEqual([
      expect.objectContaining({ 'OC-Feature-Vector': 5n }),
    ]);
  });

  test('holds back the percentage asked for, and those calls fail with overload', async () => {
    const { report, reach, reports, local } = await reacting();
    await report([features(), olr({ reduction: 70 })]);
    const [sent = 0] = await reach(600);
    expect(sent / 600).toBeCloseTo(0.3, 1);
    expect(local.info('overload').throttled).toBe(600 - sent);
    expect(reports()).toEqual([
      { direction: 'received', type: 'host', name: A, applicationId: 4, reduction: 70 },
    ]);
    await report([features(), olr({ sequence: 2n })]);
    await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject({ code: 'overload' });
  });

  test('diverts what it can, and throttles what names the host', async () => {
    const { report, reach } = await reacting([A, B]);
    await report([features(), olr()]);
    expect(await reach(10)).toEqual([0, 10]);
    expect(await reach(10, { 'Destination-Host': A })).toEqual([0, 0]);
  });

  test('applies a realm report to requests for that realm that name no host', async () => {
    const { report, reach } = await reacting();
    await report([features(), olr({ type: 1 })]);
    expect(await reach(5)).toEqual([0]);
    expect(await reach(5, { 'Destination-Host': A })).toEqual([5]);
    expect(await reach(5, { 'Destination-Realm': 'example.org' })).toEqual([5]);
  });

  test('takes each report of an answer, and keeps them through answers with none', async () => {
    const { report, reports } = await reacting();
    await report([features(), olr({ type: 2 }), olr(), olr({ type: 1 })]);
    await report([features()]);
    expect(reports().map(({ type }) => type)).toEqual(['host', 'realm']);
  });

  test('ignores old sequence numbers and impossible percentages, and follows a rollover', async () => {
    const { report, reports } = await reacting();
    const top = 2n ** 64n - 2n;
    const seen = [];
    for (const [sequence, reduction] of [
      [top, 10],
      [top, 20],
      [top / 2n, 30],
      [top + 1n, 101],
      [3n, 50],
    ]) {
      await report([features(), olr({ sequence, reduction })]);
      seen.push(reports()[0].reduction);
    }
    expect(seen).toEqual([10, 10, 10, 10, 50]);
  });

  test.each([
    [2, 2],
    [undefined, 30],
    [86_401, 30],
  ])('with a validity of %s, lets traffic back gradually after %i s', async (validity, seconds) => {
    const { report, reach, clock, raws } = await reacting();
    await report([features(), olr({ validity })]);
    await clock.advance(1000 * seconds - 1);
    await report([features(), olr({ validity })]);
    expect(await reach(20)).toEqual([0]);
    await clock.advance(2500);
    expect((await reach(300))[0]! / 300).toBeCloseTo(0.5, 0.7);
    await clock.advance(2501);
    raws[0]!.take();
    expect(await reach(20)).toEqual([20]);
  });

  test('ends a report whose validity is 0, and then takes a new one from sequence number 0', async () => {
    const { report, reach, clock } = await reacting();
    await report([features(), olr()]);
    await report([features(), olr({ sequence: 2n, validity: 0 })]);
    await clock.advance(500);
    expect(await reach(20)).toEqual([20]);
    await report([features(), olr({ sequence: 0n })]);
    expect(await reach(20)).toEqual([0]);
  });

  test('keeps to the rate of RFC 8582, and sends nothing at a rate of 0', async () => {
    const { report, reach, clock } = await reacting();
    await report([features(4n), olr({ rate: 50 })]);
    for (let tenth = 0; tenth < 3; tenth++) {
      expect(await reach(20)).toEqual([5]);
      await clock.advance(100);
    }
    await report([features(4n), olr({ sequence: 2n, rate: 0 })]);
    expect(await reach(20)).toEqual([0]);
  });

  test.each([
    ['a peer that is not listed', { reactTo: [B] }, A, 0],
    ['a peer, about another host', { reactTo: true }, B, 0],
    ['a peer that may forward reports', { reactTo: true, forwardedBy: [A] }, B, 1],
  ])('given a report by %s, obeys and shows only what it believes', async (_, options, host, count) => {
    const { report, reports } = await reacting([A], options);
    const answer = await report([features(), olr()], { 'Origin-Host': host });
    expect(reports()).toHaveLength(count);
    expect(answer.avps.filter(({ code }) => code === 623)).toHaveLength(count);
  });
});

describe('a reporting node', () => {
  async function reporting(options: object = { reportTo: true }) {
    const state = { busy: false };
    const handleRequest = (request) => (state.busy ? answerMessage(3004) : cca(request));
    const { raws, clock } = await diallingMany([A], {
      service: { doic: options },
      application: { handleRequest },
    });
    const ask = async (AVP = [features(5n)]) => doicIn(await raws[0]!.ask(raws[0]!.ccr({ AVP })));
    /** The reports in the answers to a request every 20 ms. */
    async function reportsFor(milliseconds: number) {
      const seen = [];
      for (let left = milliseconds; left > 0; left -= 20) {
        seen.push((await ask())[1]);
        await clock.advance(20);
      }
      return seen;
    }
    return { state, ask, reportsFor, clock };
  }

  test('selects the loss algorithm, and says nothing to a request without DOIC', async () => {
    const { state, ask, reportsFor } = await reporting({ reportTo: true, reportTypes: ['host', 'realm'] });
    expect(await ask()).toEqual([expect.objectContaining({ 'OC-Feature-Vector': 1n })]);
    state.busy = true;
    await reportsFor(300);
    expect((await ask()).map((each) => each['OC-Report-Type'])).toEqual([undefined, 0, 1]);
    expect(await ask([])).toEqual([]);
  });

  test('says nothing to a peer that may not have reports', async () => {
    expect(await (await reporting({ reportTo: [B] })).ask()).toEqual([]);
  });

  test('numbers each change higher, eases off, and repeats the end for as long as a report lasts', async () => {
    const { state, reportsFor, clock } = await reporting();
    state.busy = true;
    const first = BigInt(clock.wallTime()) * 1000n;
    const during = await reportsFor(500);
    state.busy = false;
    const after = await reportsFor(12_000);
    const all = [...during, ...after].filter(Boolean);
    expect(all[0]['OC-Sequence-Number']).toBeGreaterThan(first);
    for (const [index, each] of all.slice(1).entries()) {
      if (each['OC-Sequence-Number'] === all[index]['OC-Sequence-Number']) expect(each).toEqual(all[index]);
      else expect(each['OC-Sequence-Number']).toBeGreaterThan(all[index]['OC-Sequence-Number']);
    }
    expect(new Set(after.map((each) => each?.['OC-Reduction-Percentage'])).size).toBeGreaterThan(4);
    expect(all.filter((each) => each['OC-Validity-Duration'] === 0).length * 20).toBeGreaterThanOrEqual(5000);
    expect(after.at(-1)).toBeUndefined();
  });
});

describe('under five times the load', () => {
  const [REACTS, REPORTS] = [{ doic: { reactTo: true, forwardedBy: true } }, { doic: { reportTo: true } }];
  const BOTH = { doic: { ...REACTS.doic, ...REPORTS.doic } };
  test.each<[string, object, object | undefined, object, string | number]>([
    ['a client throttles for a server', REACTS, undefined, REPORTS, 'overload'],
    ['an agent passes reports on, and does not throttle again', REACTS, BOTH, REPORTS, 'overload'],
    ['an agent reacts for a client without DOIC', {}, REACTS, REPORTS, 5012],
    ['an agent reports for a server without DOIC', REACTS, REPORTS, {}, 'overload'],
  ])('%s', async (_, clientOptions, agentOptions, serverOptions, throttled) => {
    const clock = new BusyClock();
    const net = network({ clock });
    const server = await net.server(A, handlerOf(poolBound(clock)), { overload: 'shed', ...serverOptions });
    const agent =
      agentOptions && (await net.server('agent.example.org', { handleRequest: () => relay() }, agentOptions));
    const client = await net.service('client.example.com', {}, clientOptions);
    if (agent) await net.connect(agent, server);
    await net.connect(client, agent ?? server);
    async function offer(milliseconds: number, factor: number) {
      const counts: Record<string, number> = {};
      const count = (outcome: string) => {
        counts[outcome] = (counts[outcome] ?? 0) + 1;
      };
      for (let left = milliseconds; left > 0; left -= 10) {
        for (let each = 0; each < (factor * CAPACITY) / 100; each++) {
          client.call('cc', 'CCR', ccr({ 'Destination-Host': A })).then(
            ({ msg, avps }) =>
              count(
                !('doic' in clientOptions) && avps.some(({ code }) => code === 623)
                  ? 'leak'
                  : msg['Result-Code'],
              ),
            ({ code }) => count(code),
          );
        }
        await clock.advance(10);
      }
      return counts;
    }
    await offer(1000, 5);
    const during = await offer(1000, 5);
    await offer(1000, 0.8);
    const after = await offer(400, 0.8);
    await clock.advance(200);
    expect(during[2001]! / CAPACITY).toBeGreaterThan(0.85);
    expect(during[throttled]! / CAPACITY).toBeGreaterThan(3.5);
    expect(Object.keys(during).filter((each) => !['2001', '3004', String(throttled)].includes(each))).toEqual(
      [],
    );
    expect(after).toEqual({ 2001: 0.32 * CAPACITY });
  });
});
