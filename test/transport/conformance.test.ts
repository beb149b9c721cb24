import { readFileSync } from 'node:fs';
import { memory, tcp } from 'diameter-actors';
import { transportConformance } from 'diameter-actors/testing';
import { describe, expect, test } from 'vitest';
import { unix } from '../../docs/examples/unix-transport.js';
import { authority } from '../support/certificates.js';
import { folder } from '../support/files.js';
import { host, resultOf, sockets } from './support.js';

const tls = authority().issue('ocs.example.net');
const messageCb = (event, message) => (event === 'ack' ? [] : [message]);

const overTcp = (options: object) => () => ({
  listen: tcp({ host, port: 0, ...options }),
  connect: (address) => tcp({ host, port: address.port, ...options }),
});
const both = (transport) => ({ listen: transport, connect: () => transport });

const guideTransport = () => unix(folder()('socket'));

describe.each([
  ['tcp', overTcp({})],
  ['tcp with a messageCb', overTcp({ messageCb })],
  ['tls', overTcp({ tls })],
  ['memory', () => both(memory())],
  ['the Unix socket transport of the guide', () => both(guideTransport())],
])('%s', (_, create) => {
  for (const { name, run } of transportConformance(create)) test(name, run);
});

test('the transport of the guide carries a call', async () => {
  const transport = guideTransport();
  const { service } = sockets();
  await (await service('ocs.example.net')).addTransport({ listen: transport });
  const pgw = await service('pgw.example.com');
  await pgw.addTransport({ connect: transport });
  await pgw.event('up');
  expect(await resultOf(pgw)).toBe(2001);
});

test('the guide shows that transport as it is', () => {
  const read = (path: string) => readFileSync(new URL(`../../docs/${path}`, import.meta.url), 'utf8');
  expect(read('reference/custom-transports.md')).toContain(read('examples/unix-transport.ts'));
});

/** The memory transport, with a fault in how its dialler takes commands or reports events. */
function faulty({ command = (each) => [each], event = (each) => [each] }: any) {
  const sound: any = memory();
  const connect = (self) => {
    const { send } = self.parent;
    self.parent.send = (each) => event(each).forEach(send);
    const handle = sound.connect(self);
    return (each) => command(each).forEach(handle);
  };
  return { listen: sound, connect: () => ({ name: 'faulty', connect }) };
}

const without = (type: string) => (each) => (each.type === type ? [] : [each]);
const twice = (type: string) => (each) => (each.type === type ? [each, each] : [each]);
const garbled = (each) => [
  each.message ? { ...each, message: Buffer.from(each.message).fill(9, 16, 17) } : each,
];

test.each([
  ['never says it is connected', { event: without('diameter.connected') }, 'both ends', /diameter.connected/],
  ['repeats messages', { event: twice('diameter.recv') }, 'a burst', /More messages/],
  ['changes messages', { event: garbled }, 'a burst', /is not as it was sent/],
  ['ignores diameter.close', { command: without('diameter.close') }, 'diameter.close', /both actors exited/],
  ['ignores diameter.pause', { command: without('diameter.pause') }, 'diameter.pause', /Reading went on/],
  ['reports no backlog', { event: without('diameter.backlog') }, 'diameter.pause', /No diameter.backlog/],
])('a transport that %s fails the suite', async (_, fault, check, why) => {
  const checks = transportConformance(() => faulty(fault), { timeout: 1000 });
  await expect(checks.find(({ name }) => name.startsWith(check))!.run()).rejects.toThrow(why);
});
