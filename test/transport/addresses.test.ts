import { once } from 'node:events';
import net from 'node:net';
import { networkInterfaces } from 'node:os';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { acceptFilter, plainAddress } from '../../actors/transport/addresses.js';
import { fail } from '../support/async.js';
import { host, sockets } from './support.js';

vi.mock('node:os', { spy: true });

describe('lookup', () => {
  const later =
    (...answer: unknown[]) =>
    (_name, _options, done) =>
      setImmediate(done, null, ...answer);
  const v4 = { address: host, family: 4 };
  const v6 = { address: '::1', family: 6 };

  async function dial(options: object) {
    const { server, client } = sockets();
    return client((await server()).port, { host: 'ocs.example.net', ...options });
  }

  test.each([
    ['one address', later(host, 4), undefined],
    ['one address', later(host, 4), 4],
    ['a list, of which the first refuses', later([v6, v4]), undefined],
    ['a list, of which the first is in the other family', later([v6, v4]), 4],
    ['two answers', (_name, _options, done) => [1, 2].map(() => setTimeout(done, 5, null, [v4])), undefined],
  ])('may give %s (%#)', async (_, lookup, family) => {
    expect((await (await dial({ lookup, family })).event('up')).peer.address.address).toBe(host);
  });

  test.each([
    ['gives an empty list', later([]), /no usable address for ocs.example.net/],
    ['gives nothing', later(), /no usable address/],
    ['gives a name', later('ocs1.example.net', 4), /no usable address/],
    ['throws', fail, /boom/],
    ['rejects', async () => fail(), /boom/],
  ])('that %s fails only that dial', async (_, lookup, why) => {
    expect((await (await dial({ lookup })).event('closed')).reason.message).toMatch(why);
  });
});

test.each([[[]], [[host]]])('ipv6Only with no host refuses IPv4 (Host-IP-Address %j)', async (addresses) => {
  const { server, client } = sockets();
  const ocs = await server(
    { host: undefined, ipv6Only: true },
    { capabilities: { 'Host-IP-Address': addresses } },
  );
  await expect(once(net.connect(ocs.port, host), 'connect')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  await (await client(ocs.port, { host: '::1' })).event('up');
});

test('a link-local Host-IP-Address is advertised but not bound', async () => {
  vi.mocked(networkInterfaces).mockReturnValue({ eth0: [{ address: 'fe80::1', scopeid: 2 } as any] });
  onTestFinished(() => void vi.mocked(networkInterfaces).mockReset());
  const capabilities = { 'Host-IP-Address': ['fe80::1', host] };
  const ocs = await sockets().server({ host: undefined }, { capabilities });
  expect(ocs.listener.address.address).toBe(host);
});

test('an IPv6 address that Node writes with dots is IPv4 only if it is mapped', () => {
  const { address } = new net.SocketAddress({ address: '::a00:1', family: 'ipv6' });
  expect([address, plainAddress(address)]).toEqual(['::10.0.0.1', '::a00:1']);
  expect([address, '::ffff:10.0.0.1'].map(plainAddress).map(acceptFilter('10.0.0.0/8'))).toEqual([
    false,
    true,
  ]);
});
