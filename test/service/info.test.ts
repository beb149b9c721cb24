import { discard } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { track } from '../support/async.js';
import { dialling, EVERY_CAPABILITY, listening, TW } from '../support/local-service.js';
import { cca, ccr, never } from '../support/network.js';
import { awaitedBy } from '../support/raw-peer.js';

const rowOf = (statistics: any[], code?: number) =>
  statistics.find(({ commandCode }) => commandCode === code);

describe('serviceInfo', () => {
  test('gives each capability, one item, several or all', async () => {
    const capabilities = EVERY_CAPABILITY;
    const { diameter, local } = await dialling({ service: { capabilities } });
    for (const [item, value] of Object.entries(capabilities)) expect(local.info(item)).toEqual(value);
    expect(diameter.serviceInfo('local', ['name', 'capabilities'])).toEqual({ name: 'local', capabilities });
    expect(diameter.serviceInfo('local')).toMatchObject({
      ...capabilities,
      pendingCalls: 0,
      connections: [{}],
    });
    expect(local.info('applications')).toEqual([
      { alias: 'cc', id: 4, dictionary: creditControl, state: 'cc' },
    ]);
  });

  test('gives nothing for an unknown service, and refuses an unknown item', async () => {
    const { diameter, local } = await dialling();
    expect([diameter.serviceInfo('other'), local.info('Firmware-Revision')]).toEqual([undefined, undefined]);
    expect(() => local.info('conections')).toThrow(/no item "conections".*connections/);
    expect(() => local.info({})).toThrow('must be an item, an array of items or a peer');
  });

  test("gives a peer's connection until it ends", async () => {
    const { raw, local, clock } = await listening({ application: { handleRequest: { CCR: never } } });
    const ends = { local: { address: '192.0.2.2', port: 3868 }, remote: { address: '192.0.2.1', port: 9 } };
    const sent = [raw.request('CER', raw.capabilities()), raw.ccr()];
    await raw.open(ends);
    await raw.send(...sent);
    track(local.call('cc', 'CCR', ccr()));
    await clock.advance(250);
    const peer = await local.waitForPeer();
    const bytes = (bins: Buffer[]) => Buffer.concat(bins).length;
    expect(local.info(peer)).toMatchObject({
      ...ends,
      service: 'local',
      peer: { address: ends.remote },
      transport: raw.transport,
      applications: ['cc'],
      uptime: 250,
      watchdog: { state: 'okay', uptime: 250 },
      traffic: {
        messagesSent: 2,
        messagesReceived: 2,
        bytesSent: bytes(raw.take().map(({ bin }) => bin)),
        bytesReceived: bytes(sent),
        pendingRequests: 1,
        unansweredRequests: 1,
      },
    });
    expect(local.info('pendingCalls')).toBe(1);
    await raw.close();
    expect([local.info(peer), local.info('connections')]).toEqual([undefined, []]);
  });
});

test('the which functions list one service or all', async () => {
  const { diameter, raw, service, clock } = await dialling();
  const idle = await awaitedBy(await service('other.example.com'), clock);
  await idle.open();
  expect(diameter.whichTransports()).toEqual([raw.transport, idle.transport]);
  expect(diameter.whichTransports('other')).toMatchObject([{ service: 'other', type: 'listen' }]);
  expect(diameter.whichWatchdogs()).toMatchObject([
    { service: 'local', state: 'okay', peer: { host: raw.host } },
    { service: 'other', state: 'initial', peer: undefined },
  ]);
  expect([undefined, 'local', 'other'].map((name) => diameter.whichConnections(name).length)).toEqual([
    1, 1, 0,
  ]);
  await raw.close();
  expect(diameter.whichWatchdogs('local')).toMatchObject([{ state: 'down', peer: undefined }]);
  expect(diameter.whichConnections()).toEqual([]);
});

describe('statistics', () => {
  test('count each kind of message by command and Result-Code', async () => {
    const CCR = (request) => (request.msg['CC-Request-Number'] === 9 ? discard() : cca(request));
    const { raw, local, clock } = await dialling({ application: { handleRequest: { CCR } } });
    track(local.call('cc', 'CCR', ccr()));
    await raw.reply('CCR', { 'Result-Code': 4012 });
    track(local.call('cc', 'CCR', ccr()));
    await clock.advance(5000);
    await raw.reply('CCR');
    await raw.send(
      raw.ccr({}, { isRetransmitted: true }),
      raw.ccr({ 'Service-Context-Id': undefined }),
      raw.ccr({ 'CC-Request-Number': 9 }),
      raw.request('DWR'),
    );
    const statistics = local.info('statistics');
    expect(rowOf(statistics, 272)).toEqual({
      applicationId: 4,
      commandCode: 272,
      requestsSent: 2,
      answersReceived: 1,
      timeouts: 1,
      retransmissionsSent: 0,
      resultsReceived: { 4012: 1 },
      requestsReceived: 3,
      retransmissionsReceived: 1,
      errors: 1,
      tolerated: 0,
      discarded: 1,
      answersSent: 2,
      resultsSent: { 2001: 1, 5005: 1 },
      experimentalResultsSent: {},
      experimentalResultsReceived: {},
    });
    expect(rowOf(statistics, 257)).toMatchObject({
      applicationId: 0,
      requestsSent: 1,
      resultsReceived: { 2001: 1 },
    });
    expect(rowOf(statistics, 280)).toMatchObject({ requestsReceived: 1, resultsSent: { 2001: 1 } });
    expect(rowOf(statistics)).toMatchObject({ discarded: 1 });
  });

  test("of a connection start afresh, and its transport's last until it is removed", async () => {
    const { raw, local, clock } = await dialling({ service: { recovery: 'paced' } });
    await raw.close();
    await clock.advance(TW);
    await raw.accept();
    const [{ statistics, connections }] = local.info('transport');
    expect([statistics, connections[0].statistics].map((each) => rowOf(each, 257).requestsSent)).toEqual([
      2, 1,
    ]);
    await local.removeTransport(true);
    expect(local.info('statistics')).toEqual([]);
  });

  test("with trafficCounters: false count only the stack's own messages", async () => {
    const { raw, local } = await dialling({ service: { trafficCounters: false } });
    track(local.call('cc', 'CCR', ccr()));
    await raw.reply('CCR');
    await raw.send(raw.ccr(), raw.request('DWR'));
    expect(local.info('statistics').map(({ commandCode }) => commandCode)).toEqual([257, 280]);
  });
});
