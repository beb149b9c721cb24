import { createPrivateKey } from 'node:crypto';
import { inspect } from 'node:util';
import { tcp } from 'diameter-actors';
import { serveInspector } from 'diameter-actors/inspector';
import { expect, test } from 'vitest';
import { drain } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { flatten } from '../support/network.js';
import { recordingLogger } from '../support/recorders.js';
import { host, resultOf, sockets, until } from '../transport/support.js';

const { issue } = authority();
const passphrase = 'correct-horse-battery';
const OPEN = issue('pgw.example.com');
const plainOcs = issue('ocs.example.net');
const lock = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase } as const;
const LOCKED = { ...plainOcs, key: Buffer.from(createPrivateKey(plainOcs.key).export(lock)), passphrase };

/** Each way in which a string or a Buffer gets printed. */
const SECRETS = [
  passphrase,
  'PRIVATE KEY',
  ...[OPEN.key, LOCKED.key.toString()].map((key) => key.split('\n')[2]!.slice(0, 20)),
  LOCKED.key.subarray(11, 28).join(','),
  LOCKED.key.subarray(11, 28).toString('hex'),
  LOCKED.key.subarray(11, 28).toString('hex').match(/../g)!.join(' '),
];

const EVERYTHING = { depth: null, maxArrayLength: null, maxStringLength: null, getters: true };
const secretsIn = (value: unknown) => {
  const text = inspect(value, EVERYTHING) + JSON.stringify(value);
  return SECRETS.filter((secret) => text.includes(secret));
};

test('the search finds a key as text, a key as a Buffer, and a passphrase', () => {
  for (const value of [OPEN.key, { key: LOCKED.key }, new Error('', { cause: passphrase })])
    expect(secretsIn(value)).not.toEqual([]);
});

test.each([
  ['tls', {}],
  ['inbandTls', { capabilities: { 'Inband-Security-Id': [1] } }],
])('with %s, no key or passphrase shows, whether connections work, fail or crash', async (option, shared) => {
  const { logger, logs } = recordingLogger('trace');
  const { diameter, server, client, service, actors } = sockets({ logger });
  const { debug } = diameter;
  const streams: unknown[] = [];
  drain(debug.events({ requests: true }), streams);
  drain(debug.messages(), streams);

  const url = new URL((await serveInspector(diameter)).url);
  const headers = { authorization: `Bearer ${url.searchParams.get('token')}` };
  const pages: string[] = [];
  async function visit(path: string) {
    const response = await fetch(new URL(path, url), { headers });
    expect(response.status).toBe(200);
    pages.push(await response.text());
  }
  await visit('/api/snapshot?viewer=all&trace=all');

  const ocs = await server({ [option]: LOCKED }, shared);
  const pgw = await client(ocs.port, { [option]: OPEN }, shared);
  await Promise.all([ocs.event('up'), pgw.event('up')]);
  const ids = flatten(debug.tree()).map(({ id }) => id);
  for (const id of ids) drain(debug.trace(id), streams);
  expect(await resultOf(pgw)).toBe(2001);

  const mme = await service('mme.example.com');
  const misnamed = { ...LOCKED, servername: 'hss.example.net' };
  await mme.addTransport({ connect: tcp({ host, port: ocs.port, [option]: misnamed }), ...shared });
  await Promise.all([mme.event('closed'), ocs.event('closed')]);
  const taken = { listen: tcp({ host, port: ocs.port, [option]: LOCKED }), ...shared };
  const refusal = await ocs.addTransport(taken).catch((error) => error);
  expect(refusal.code).toBe('listen');

  const services = [ocs, pgw, mme];
  const live = [
    services.map((each) => each.info()),
    debug.tree(),
    debug.text(),
    ids.map((id) => debug.actor(id)),
  ];
  await visit('/api/snapshot?viewer=all&trace=all');
  for (const id of ids) await visit(`/api/snapshot?viewer=one&actor=${id}&watchdog=${id}&trace=mailbox`);

  debug.kill(actors('transport')[0].id);
  await until(() => debug.crashes().length > 0 && pgw.seen.some(({ type }) => type === 'down'));
  for (const path of ['/api/snapshot?viewer=all&trace=all&crashes=true', '/api/tree', '/api/about'])
    await visit(path);

  const events = services.map(({ seen }) => seen);
  const shown = {
    logs,
    streams,
    pages,
    refusal,
    live,
    events,
    crashes: debug.crashes(),
    transport: taken.listen,
  };
  for (const [where, value] of Object.entries(shown)) expect(secretsIn(value), where).toEqual([]);
  expect(JSON.stringify(logs)).toContain('does not match');
  expect(pages.join()).toContain('pgw.example.com');
  expect(JSON.stringify(streams)).toContain('CCR');
});

test.each([
  ['a key in place of the options', OPEN.key],
  ['a wrong passphrase', { ...LOCKED, passphrase: `${passphrase}!` }],
  ['a passphrase that is a number', { ...LOCKED, passphrase: 907_531 }],
  ["a key's own passphrase that is a number", { ...LOCKED, key: [{ pem: LOCKED.key, passphrase: 907_531 }] }],
  ['a key in place of a certificate', { ...OPEN, cert: OPEN.key }],
  ['a key in place of an authority', { ca: OPEN.key }],
  ['a key that has lost its first line', { ...OPEN, key: OPEN.key.slice(28) }],
  ['a PFX that is none', { pfx: OPEN.key, passphrase }],
])('the error for %s shows no secret', async (_, tls: any) => {
  const error = await (async () => tcp({ tls }))().catch((thrown) => thrown);
  expect(error.code).toBe('invalid_option');
  expect(secretsIn(error)).toEqual([]);
  expect(error.message).not.toContain('907531');
});
