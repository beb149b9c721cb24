import { defineTransport, relay, reply } from 'diameter-actors';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { fail } from '../support/async.js';
import { cca, ccr, clientAndServer, network, never } from '../support/network.js';
import { awaitedBy, dialledBy } from '../support/raw-peer.js';
import { recordingLogger } from '../support/recorders.js';

const SUBSCRIBER = '491701234567';
const personal = { 'Session-Id': `client.example.com;${SUBSCRIBER}`, 'User-Name': SUBSCRIBER };

interface Setup {
  server?: object;
  client?: object;
  transport?: object;
}

/** Everything that is logged, at any level, by a call that carries a subscriber's number. */
async function logOf({ server, client, transport }: Setup) {
  const { logger, logs: records } = recordingLogger('trace');
  const net = network({ logger });
  const caller = await net.service('client.example.com', client);
  await net.connect(caller, await net.server('server.example.net', server), transport);
  await net.clock.run(caller.call('cc', 'CCR', ccr(personal), { timeout: 60_000 }).catch(() => {}));
  await net.clock.run(net.diameter.stop());
  return { records, crashes: net.diameter.debug.crashes() };
}

const answering = (more: object) => ({ handleRequest: { CCR: (request: any) => cca(request, more) } });

describe('a record names its service, peer and actor, and no AVP value, when', () => {
  test.each<[string, Setup]>([
    ['a handler throws', { server: { handleRequest: { CCR: fail } } }],
    ['a handler hangs', { server: { handleRequest: { CCR: never } } }],
    ['a handler returns text', { server: { handleRequest: { CCR: () => SUBSCRIBER } } }],
    [
      'a handler throws its request',
      { server: { handleRequest: { CCR: (ccr: any) => Promise.reject(ccr) } } },
    ],
    ['an answer has a number for text', { server: answering({ 'User-Name': Number(SUBSCRIBER) }) }],
    ['an answer has a bigint out of range', { server: answering({ 'Validity-Time': BigInt(SUBSCRIBER) }) }],
    ['an answer has text for a number', { server: answering({ 'Validity-Time': SUBSCRIBER }) }],
    ['eval throws', { server: { handleRequest: (request: any) => reply(cca(request), { eval: fail }) } }],
    [
      'a request cannot be relayed',
      { server: { handleRequest: () => relay({ filter: { host: 'nobody' } }) } },
    ],
    ['prepareRequest throws', { client: { prepareRequest: fail } }],
    ['handleAnswer throws', { client: { handleAnswer: fail } }],
    ['peerUp throws', { client: { peerUp: fail } }],
    ['capabilitiesCb throws', { transport: { capabilitiesCb: fail } }],
    ['disconnectCb throws', { transport: { disconnectCb: fail } }],
  ])('%s', async (_when, setup) => {
    const { records, crashes } = await logOf(setup);
    const [first] = records.filter(({ level }) => level >= 40);
    expect(first).toMatchObject({ service: expect.any(String), actor: expect.any(Number) });
    expect(first.peer).toMatch(/example/);
    expect(JSON.stringify([records, crashes])).not.toContain(SUBSCRIBER);
  });

  test('an answer has errors', async () => {
    const { service, clock, logs } = network();
    const client = await service('client.example.com', { answerErrors: 'report' });
    const raw = await dialledBy(client, clock);
    const call = client.call('cc', 'CCR', ccr(personal)).catch((error: unknown) => error);
    const unknown = { code: 99_999, isMandatory: true, data: Buffer.from(SUBSCRIBER) };
    await raw.reply('CCR', { AVP: [unknown] });
    expect(logs).toMatchObject([{ service: 'client', peer: expect.any(String), actor: expect.any(Number) }]);
    expect(JSON.stringify([logs, pino.stdSerializers.err(await call)])).not.toContain(SUBSCRIBER);
  });
});

test('the caller is still told which value did not encode, and the log which AVP', async () => {
  const { client, clock, logs } = await clientAndServer(answering({ 'User-Name': 7 }));
  await expect(clock.run(client.call('cc', 'CCR', ccr({ 'User-Name': 7 })))).rejects.toThrow(/got 7$/);
  await clock.run(client.call('cc', 'CCR', ccr()));
  expect(logs.at(-1).err.message).toMatch(/^Cannot encode CCA at User-Name: .*\[value withheld\]$/);
});

test('a crash report has the reason and the type of the last message, but not the message', async () => {
  const { service, clock, logs } = network();
  const connect = (self: any) => {
    self.send({ type: 'modem.ring', caller: SUBSCRIBER });
    return fail;
  };
  const client = await service('client.example.com');
  await client.addTransport({ connect: defineTransport({ name: 'modem', connect }) });
  await clock.advance();
  expect(logs[0]).toMatchObject({
    msg: 'An actor crashed',
    service: 'client',
    actor: expect.any(Number),
    kind: 'transport',
    reason: 'error',
    lastMessage: 'modem.ring',
    err: { message: 'boom' },
  });
  expect(JSON.stringify(logs)).not.toContain(SUBSCRIBER);
});

describe('a peer cannot flood the log', () => {
  test('with requests that fail, and the next record says how many were held back', async () => {
    const { client, clock, logs } = await clientAndServer({ handleRequest: { CCR: fail } });
    await clock.run(Promise.all(Array.from({ length: 500 }, () => client.call('cc', 'CCR', ccr()))));
    expect(logs).toHaveLength(5);
    await clock.advance(10_000);
    await clock.run(client.call('cc', 'CCR', ccr()));
    expect(logs.slice(5)).toMatchObject([{ suppressed: 495 }]);
  });

  test('with refused connections under ever new, long and unprintable names', async () => {
    const { service, clock, logs } = network();
    const raw = await awaitedBy(await service('server.example.net'), clock, {
      capabilitiesCb: () => 'unknown',
    });
    for (let index = 0; index < 100; index++) {
      await raw.dial({ 'Origin-Host': `${index}\x9b\u202e${'x'.repeat(3000)}` });
    }
    expect(logs).toHaveLength(5);
    for (const line of logs.map((record) => JSON.stringify(record))) {
      expect(line.length).toBeLessThan(1000);
      expect(line).not.toMatch(/[\x9b\u202e]/);
    }
  });
});
