import { createDiameter, memory, reply } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import doic from 'diameter-actors/dictionaries/doic';
import { expect, test } from 'vitest';
import { dialling } from '../support/local-service.js';
import { ccr, identity, network } from '../support/network.js';

const refusal = (words: string) => ({ code: 'invalid_option', message: expect.stringContaining(words) });
const cases = (table: Record<string, unknown[]>) =>
  Object.entries(table).flatMap(([name, values]) => values.map((value) => [name, value] as const));

const SHARED = {
  avpDictionaries: [doic, [{}]],
  capabilitiesCb: ['ok', [1]],
  capxTimeout: [-1, '5'],
  connectTimer: [1.5, 2 ** 32],
  disconnectCb: ['dpr'],
  dpaTimeout: [Number.NaN],
  dprTimeout: [null],
  incomingMaxlen: [2 ** 24, -1],
  lengthErrors: ['ignore'],
  limits: [{ maxAvps: 0 }, { maxAvp: 1 }],
  overload: ['drop'],
  poolSize: [0],
  stayAwayTimer: [-1],
  strictCapx: [0],
  strictMbit: ['false'],
  verifyOriginHost: [1],
  watchdogConfig: [{ okay: -1 }, { reopen: 1 }],
  watchdogTimer: [5999],
};

test.each(
  cases({
    ...SHARED,
    applications: [undefined, {}, []],
    callbackTimeout: [-1],
    capabilities: [
      undefined,
      { 'Origin-Host': 'a' },
      { ...identity('a.b'), 'Auth-Application-Id': 4 },
      { ...identity('a.b'), 'Host-IP-Address': ['nowhere'] },
    ],
    decodeFormat: ['record'],
    restrictConnections: [true, [1]],
    sequence: [[2, 31], [0, 33], 5, () => [-1, 0]],
    strictArities: ['both'],
    stringDecode: [1],
    trafficCounters: ['no'],
  }),
)('startService refuses a wrong %s (%#), and starts nothing', async (name, value) => {
  const { service, diameter } = network();
  await expect(service('a.b', {}, { [name]: value })).rejects.toMatchObject(refusal(`options.${name}`));
  expect(diameter.services()).toEqual([]);
});

test.each(
  cases({
    dictionary: [undefined, 'credit-control', { default: creditControl }, doic],
    callMutatesState: [1],
    answerErrors: ['answer'],
    requestErrors: ['report'],
    peerUp: [1],
    peerDown: [1],
    pickPeer: [1],
    prepareRequest: [1],
    prepareRetransmit: [1],
    handleAnswer: [1],
    handleError: [1],
    handleRequest: [1, { CCA: () => {} }, { CCR: {} }],
  }),
)("startService refuses an application's wrong %s (%#)", async (name, value) => {
  await expect(network().service('a.b', { [name]: value })).rejects.toMatchObject(
    refusal(`options.applications.cc.${name}`),
  );
});

test.each(
  cases({
    ...SHARED,
    applications: ['cc'],
    capabilities: [{ 'Vendor-Id': -1 }],
    connect: ['tcp', [], { transport: memory(), timeout: -1 }],
    listen: [{}],
    peerHost: [''],
  }),
)('addTransport refuses a wrong %s (%#), and adds nothing', async (name, value) => {
  const { diameter } = network();
  await expect(diameter.addTransport('a', { connect: memory(), [name]: value })).rejects.toMatchObject(
    refusal(`options.${name}`),
  );
  expect(diameter.whichTransports()).toEqual([]);
});

test.each([
  [{}, 'either listen or connect'],
  [{ listen: memory(), connect: memory() }, 'either listen or connect'],
  [memory(), '{ listen: transport } or { connect: transport }'],
  [{ listen: memory(), peerHost: 'a' }, 'peerHost is for connect'],
])('addTransport needs one role (%#)', async (options, words) => {
  await expect(network().diameter.addTransport('a', options)).rejects.toMatchObject(refusal(words));
});

test.each(
  cases({
    detach: [1],
    filter: [
      'relm',
      5,
      {},
      { host: undefined },
      { host: 'a', realm: 'b' },
      { all: 'host' },
      { neg: { hots: 'a' } },
    ],
    peer: ['raw.example.net'],
    signal: [new AbortController()],
    timeout: [-1, '5'],
  }),
)('call refuses a wrong %s (%#)', async (name, value) => {
  const { local } = await dialling();
  await expect(local.call('cc', 'CCR', ccr(), { [name]: value })).rejects.toMatchObject(
    refusal(`options.${name}`),
  );
});

test.each(
  cases({ logger: [console], clock: [Date], random: [0.5], restarts: [{ intensity: -1 }], maxMailbox: [0] }),
)('createDiameter refuses a wrong %s', (name, value) =>
  expect(() => createDiameter({ [name]: value })).toThrow(`options.${name}`),
);

test('an unknown option or filter is named, with the nearest known one', async () => {
  const { local, service } = await dialling();
  await expect(service('a.b', {}, { string_decode: true })).rejects.toThrow(/"string_decode".*stringDecode/);
  await expect(service('a.b', { peerUP() {} })).rejects.toThrow(/"peerUP".*peerUp/);
  await expect(local.addTransport({ connect: memory(), conectTimer: 1 })).rejects.toThrow(
    /"conectTimer".*connectTimer/,
  );
  await expect(local.call('cc', 'CCR', ccr(), { timout: 1 })).rejects.toThrow(/"timout".*timeout/);
  await expect(local.call('cc', 'CCR', ccr(), { filter: 'relm' })).rejects.toThrow(/"relm".*realm/);
  await expect(local.waitForPeer({ hots: 'a' })).rejects.toThrow(/"hots".*host/);
  expect(() => reply({}, { evalpacket() {} })).toThrow(/"evalpacket".*evalPacket/);
});

test('binsInfo is refused as having no meaning', async () => {
  await expect(network().service('a.b', {}, { binsInfo: true })).rejects.toThrow(
    'binsInfo has no meaning here',
  );
});
