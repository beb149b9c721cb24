import { defineTransport, memory, redirect, tcp } from 'diameter-actors';
import { expect, test } from 'vitest';
import { authority } from '../support/certificates.js';
import { network, testNode } from '../support/network.js';

async function connects(listening, dialling = (port) => tcp({ host: '127.0.0.1', port })) {
  const server = await testNode().service('server.example.net');
  const client = await testNode().service('client.example.com');
  const { address } = await server.addTransport({ listen: listening });
  await client.addTransport({ connect: dialling(address.port) });
  return client.waitForPeer({ timeout: 20_000 });
}

test('tcp keeps the accept rules that it was given', async () => {
  const accept = ['127.0.0.1'];
  const listening = tcp({ host: '127.0.0.1', port: 0, accept });
  accept[0] = '127.0.0.2';
  expect((await connects(listening)).host).toBe('server.example.net');
});

test('tcp keeps its TLS options, though they are reused and the key is wiped', async () => {
  const { issue } = authority();
  const { key, ...rest } = issue('server.example.net');
  const tls = { ...rest, key: Buffer.from(key) };
  const listening = tcp({ host: '127.0.0.1', port: 0, tls });
  tls.key.fill(0);
  Object.assign(tls, issue('client.example.com'));
  const peer = await connects(listening, (port) => tcp({ host: '127.0.0.1', port, tls }));
  expect(peer.certificate.subject).toBe('CN=server.example.net');
});

test('defineTransport keeps the functions that it was given, and their this', async () => {
  const definition = {
    name: 'first',
    wire: memory(),
    listen(context) {
      return this.wire.listen(context);
    },
    connect(self) {
      return this.wire.connect(self);
    },
  };
  const wire = defineTransport(definition);
  Object.assign(definition, { name: 'second', listen: undefined, connect: undefined });
  const { service, connect } = network();
  const [server, client] = [await service('server.example.net'), await service('client.example.com')];
  await server.addTransport({ listen: wire });
  await connect(client, { wire });
  expect([wire.name, (await client.waitForPeer()).host]).toEqual(['first', 'server.example.net']);
});

test('redirect keeps the DiameterURI that it was given', () => {
  const uri: any = { type: 'aaa', fqdn: 'a.example.net', port: 3868, transport: 'tcp', protocol: 'diameter' };
  const answer = redirect(uri);
  uri.fqdn = 'b.example.net';
  expect(answer.options.avps).toMatchObject([{ value: { fqdn: 'a.example.net' } }]);
});
