import { defineTransport, discard, memory, relay } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { ccr, network } from '../support/network.js';

test('a call made before the first connection points to waitForPeer, until an attempt has failed', async () => {
  const { service, clock } = network();
  const local = await service('local.example.com');
  const [silent, refusing] = [
    { connect: defineTransport({ name: 'silent', connect: () => () => {} }) },
    { connect: memory() },
  ];
  const failure = async () => {
    const call = track(local.call('cc', 'CCR', ccr()));
    await clock.advance();
    return call.error.message;
  };
  await local.addTransport(refusing);
  await clock.advance();
  expect(await failure()).not.toContain('waitForPeer');
  await local.addTransport(silent);
  await clock.advance();
  expect(await failure()).toContain('await waitForPeer()');
});

test('a request name that resembles none gets the list of requests', async () => {
  const { local } = await dialling();
  await expect(local.call('cc', 'Credit-Control-Request', ccr())).rejects.toThrow(/; it has .*CCR/);
});

test('a short alias is not taken for a slip for one that has nothing in common with it', async () => {
  const { local } = await dialling();
  await expect(local.call('gy', 'CCR', ccr())).rejects.toThrow('no application "gy"; it has cc');
});

test.each([
  [{ applications: { cc: creditControl } }, 'applications.cc is a dictionary; give it as { dictionary }'],
  [
    { applications: { cc: { dictionary: creditControl, CCR() {} } } },
    'applications.cc has "CCR", which belongs in options.applications.cc.handleRequest',
  ],
  [{ 'Origin-Host': 'a.b' }, '"Origin-Host", which belongs in options.capabilities'],
])('a service option at the wrong level is told where it goes (%#)', async (options, words) => {
  await expect(network().service('a.b', {}, options)).rejects.toThrow(words);
});

test("a dictionary's name in place of the dictionary is told to import it", async () => {
  await expect(network().service('a.b', { dictionary: 's6a' })).rejects.toThrow(
    'applications.cc.dictionary must be a dictionary, not a name or a path; import it, as in ' +
      "import ro from 'diameter-actors/dictionaries/ro', or read its file with loadDictionary",
  );
});

test.each([
  [relay, 'handleRequest must be a function that returns the action, such as () => relay()'],
  [relay(), 'handleRequest must be a function that returns the action, such as () => relay()'],
  [{ CCR: discard }, 'handleRequest.CCR must be a function that returns the action, such as () => discard()'],
])('an action in place of a handler is told how to write it (%#)', async (handleRequest, words) => {
  await expect(network().service('a.b', { handleRequest })).rejects.toThrow(words);
});
