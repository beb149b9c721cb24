/** tshark, with no setting changed, reads what `debug.capture` writes. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, tcp } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import s6a from 'diameter-actors/dictionaries/s6a';
import { expect, test } from 'vitest';
import { maskSecrets } from '../../src/debug/mask.js';
import { isSecret } from '../../src/debug/secret-avps.js';
import { IMSI, mmeAndHss, record, relayBetween, VECTOR } from '../debug/support.js';
import { readByTshark } from '../debug/tshark.js';
import { drain } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { ccr, clientAndServer, network } from '../support/network.js';
import { awaitedBy } from '../support/raw-peer.js';
import { sockets } from '../transport/support.js';
import { CAPTURES } from './sources.js';

const { issue } = authority();
const big = (bytes: number) => ({ 'User-Name': 'x'.repeat(bytes) });

test('TCP, IPv6, TLS and in-band TLS on any port give the messages that were sent, however long', async () => {
  const { diameter, server, client, service } = sockets();
  const sent = drain(diameter.debug.messages({ buffer: 10_000 }));
  const finish = record(diameter);
  const ocs = await server();
  const pgw = await client(ocs.port);
  const inband = { capabilities: { 'Inband-Security-Id': [1] } };
  const clients = [pgw];
  for (const [name, host, option, shared] of [
    ['six', '::1', undefined, {}],
    ['tls', '127.0.0.1', 'tls', {}],
    ['inband', '::1', 'inbandTls', inband],
  ] as const) {
    const options = (who: string, more = {}) => ({
      host,
      ...(option && { [option]: { ...issue(who), ...more } }),
    });
    const { address } = await ocs.addTransport({
      listen: tcp({ port: 0, ...options('ocs.example.net') }),
      ...shared,
    });
    const gateway = await service(`${name}.example.com`);
    await gateway.addTransport({
      connect: tcp({
        port: address.port,
        ...options(`${name}.example.com`, { servername: 'ocs.example.net' }),
      }),
      ...shared,
    });
    clients.push(gateway);
  }
  for (const gateway of clients) {
    await gateway.waitForPeer({ timeout: 20_000 });
    await Promise.all(
      [1, 31_900, 65_000, 70_000, 300_000, 2].map((size) => gateway.call('cc', 'CCR', ccr(big(size)))),
    );
  }
  await diameter.stop();
  await sent.done;
  const { file, messages } = await finish();

  const read = await readByTshark(file);
  const expected = sent.entries.filter(({ message }) => message === 'diameter.send');
  expect(read.complaints).toEqual([]);
  expect(read.messages.map(({ hex }) => hex)).toEqual(
    expected.map(({ packet }) => packet.bin.toString('hex')),
  );
  expect(messages).toBe(expected.length);
  const answers = read.messages.filter(({ fields }) => fields['diameter.flags.request'] === '0');
  expect(answers.length).toBeGreaterThanOrEqual(4 * 7);
  expect(answers.filter(({ fields }) => !fields['diameter.answer_to'])).toEqual([]);
  expect(new Set(read.messages.map(({ fields }) => fields['tcp.stream'])).size).toBe(4);
  expect(new Set(read.messages.map(({ fields }) => fields['ip.src'] || fields['ipv6.src']))).toEqual(
    new Set(['127.0.0.1', '::1']),
  );
  expect(read.comments.join('\n')).toMatch(/dialled .* \(127\.0\.0\.1:\d+\) over .*, with TLS/);
});

test('a relay in memory gives both legs, with the keys masked unless asked for', async () => {
  const [net, edge] = [network(), network()];
  const { mme, hss, authenticate } = await mmeAndHss(edge);
  await relayBetween(net, [mme], [hss]);
  const run = async () => {
    for (let turn = 0; turn < 8; turn++) for (const { clock } of [net, edge]) await clock.advance();
  };
  await run();
  const finishes = [record(net.diameter, { follow: IMSI }), record(net.diameter, { showSecrets: true })];
  await Promise.all([authenticate(), run()]);
  const [masked, shown] = await Promise.all(
    finishes.map(async (finish) => readByTshark((await finish()).file, ['diameter.KASME'])),
  );
  const keys = ({ messages }: any) => messages.map(({ fields }) => fields['diameter.KASME'] ?? '');
  const [stars, key] = ['2a'.repeat(32), VECTOR.KASME.toString('hex')];
  expect([keys(masked), keys(shown)]).toEqual([
    ['', '', stars, stars],
    ['', '', key, key],
  ]);
  expect([masked!.complaints, shown!.complaints]).toEqual([[], []]);
});

test("masked EAP is well formed, a port of another protocol's misleads nothing, and a cut message spoils no other", async () => {
  const { diameter, server, clock } = network();
  const raw = await awaitedBy(await server(), clock, { lengthErrors: 'discard' });
  await raw.open({
    local: { address: '::ffff:192.0.2.1', port: 443 },
    remote: { address: '192.0.2.2', port: 1883 },
  });
  const finish = record(diameter);
  await raw.ask(raw.request('CER', raw.capabilities()));
  await raw.send(raw.ccr().subarray(0, 40));
  const value = '11'.repeat(16);
  const packets = [
    `0101004417010000 01050000${value} 02050000${value} 0b050000${value}`,
    `020200160410${value}`,
    `0203001506${value}`,
  ];
  for (const packet of packets)
    await raw.ask(raw.ccr({ AVP: [{ code: 462, data: Buffer.from(packet.replaceAll(' ', ''), 'hex') }] }));
  const { messages, complaints } = await readByTshark((await finish()).file, ['eap.type']);
  expect(messages.flatMap(({ fields }) => fields['eap.type'] ?? [])).toEqual(['23', '4', '6']);
  expect(messages).toHaveLength(8);
  expect(messages.filter(({ hex }) => hex.includes('11111111'))).toEqual([]);
  // Wireshark has its own opinion of EAP-MD5.
  expect(complaints.filter((text) => !/man.in.the.middle|MITM/i.test(text))).toEqual([]);
});

test('in real traffic, masking changes the vectors and no other byte', () => {
  const leaves = (avps: any[]): any[] => avps.flatMap((avp) => (avp.avps ? leaves(avp.avps) : [avp]));
  const lines = readdirSync(CAPTURES).flatMap((file) =>
    readFileSync(join(CAPTURES, file), 'utf8').trim().split('\n'),
  );
  let secrets = 0;
  for (const { hex, app } of lines.map((line) => JSON.parse(line))) {
    const bin = Buffer.from(hex, 'hex');
    const expected = Buffer.from(bin);
    for (const { name, data } of leaves(decode((app === s6a.id ? s6a : base) as any, bin).avps)) {
      if (!['RAND', 'XRES', 'AUTN', 'KASME', 'Re-Synchronization-Info'].includes(name)) continue;
      const at = expected.indexOf(data);
      expected.fill('*', at, at + data.length);
      secrets++;
    }
    expect(maskSecrets(bin).toString('hex')).toBe(expected.toString('hex'));
  }
  expect(secrets).toBeGreaterThan(0);
});

test('every masked AVP is well formed', async () => {
  const { diameter, client, clock } = await clientAndServer();
  const data = Buffer.from('0123456789abcdef');
  const secrets = [undefined, 10415, 193, 311, 8164, 13019].flatMap((vendorId) =>
    Array.from({ length: 2000 }, (_, code) => ({ code, vendorId, data })).filter(
      // EAP has a test of its own, and Wireshark does not know a 3GPP AVP that lacks its vendor.
      ({ code }) =>
        isSecret(code, vendorId, 4) && (vendorId || (code < 1000 && ![79, 462, 463].includes(code))),
    ),
  );
  const finish = record(diameter);
  await clock.run(client.call('cc', 'CCR', ccr({ AVP: secrets })));
  const { file } = await finish();
  const { messages, complaints } = await readByTshark(file);
  expect([secrets.length > 40, messages.length, file.includes(data)]).toEqual([true, 2, false]);
  expect(complaints.filter((text) => !text.startsWith('Unknown AVP'))).toEqual([]);
});
