/** The capture reader against tshark: the same bytes, frames, times and ends. */
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { cca, ccr, longCcr, pcap } from '../capture/make.js';
import { files, ODD_PORT, scenarios } from '../capture/scenarios.js';
import { hexOf, read } from '../capture/support.js';
import { spawnDiameter } from '../cli/support.js';
import { folder, root } from '../support/files.js';
import { start } from '../support/processes.js';

const PUBLIC = join(root, '../shared/corpus/pcap');
/** Of a field that a frame has several times, the innermost. */
const inner = (field: any) => [field].flat().at(-1);

/** The whole messages that tshark shows. It must be told of a port that is not Diameter's. */
async function tshark(path: string, port = ODD_PORT) {
  const options = [
    'tcp.reassemble_out_of_order:TRUE',
    'ipv6.tso_support:TRUE',
    'sctp.tsn_analysis:TRUE',
    'sctp.association_index:TRUE',
  ];
  const { stdout, stderr } = await start('tshark', [
    ...['-n', '-r', path, '-Y', 'diameter', '-T', 'json', '-x', '--no-duplicate-keys'],
    ...['-d', `tcp.port==${port},diameter`, '-d', `sctp.port==${port},diameter`],
    ...options.flatMap((each) => ['-o', each]),
  ]).exit;
  expect(stdout, stderr).toMatch(/^\[/);
  return JSON.parse(stdout).flatMap(({ _source: { layers } }) => {
    const transport = layers.tcp ? 'tcp' : 'sctp';
    const ip = layers.ipv6 ? 'ipv6' : 'ip';
    const end = (side: string) => ({
      address: inner(layers[ip])[`${ip}.${side}`],
      port: Number([layers[transport]].flat()[0][`${transport}.${side}port`]),
    });
    const raws = Array.isArray(layers.diameter_raw[0]) ? layers.diameter_raw : [layers.diameter_raw];
    return raws
      .map(([hex]) => hex)
      .filter((hex) => hex.length === 2 * Number.parseInt(hex.slice(2, 8), 16))
      .map((hex) => ({
        hex,
        frame: Number(layers.frame['frame.number']),
        time: expect.closeTo(Number(layers.frame['frame.time_epoch'] ?? 0) * 1000, 2.8),
        transport,
        from: end('src'),
        to: end('dst'),
      }));
  });
}

const ours = async (path: string) =>
  (await read(path)).messages.map(({ bin, frame, time, transport, from, to }) => ({
    hex: bin.toString('hex'),
    frame,
    time,
    transport,
    from,
    to,
  }));

const saved = (bytes: Buffer) => folder({ capture: bytes })('capture');

test.each([
  ['bromelia.pcap', 4],
  ['ndpi.pcap', 6],
  ['open5gs-registration.pcapng', 14],
])('the public %s', async (name, count) => {
  expect(readdirSync(PUBLIC)).toHaveLength(3);
  const path = join(PUBLIC, name);
  const expected = await tshark(path, 3870);
  expect(expected).toHaveLength(count);
  expect(await ours(path)).toEqual(expected);
  const piped = await spawnDiameter('decode --summary --json', { stdin: readFileSync(path) });
  expect(piped.status).toBe(0);
  expect(JSON.parse(piped.stdout)).toMatchObject({ requests: count / 2, answers: count / 2, unanswered: 0 });
});

test.each(files)('%s', async (_, bytes: any, messages: any) => {
  const path = saved(bytes);
  const expected = await tshark(path);
  expect(expected.map(({ hex }) => hex)).toEqual(hexOf(messages));
  expect(await ours(path)).toEqual(expected);
});

test('every scenario, in one file that is cut short', async () => {
  const path = saved(Buffer.concat([pcap(scenarios.flatMap(({ packets }) => packets)), Buffer.alloc(9)]));
  const [expected, found] = [await tshark(path), await ours(path)];
  let frames = 0;
  for (const { name, packets, messages, beyondTshark } of scenarios) {
    const before = frames;
    frames += packets.length;
    const own = (all: any[]) => all.filter(({ frame }) => frame > before && frame <= frames);
    expect
      .soft(
        own(found).map(({ hex }) => hex),
        name,
      )
      .toEqual(hexOf(messages));
    const shared = own(found).filter(({ hex }) => !hexOf(beyondTshark).includes(hex));
    expect.soft(shared, name).toEqual(own(expected));
  }
});

test('the PDUs that tshark exports from a capture give its messages, times and ends', async () => {
  const [path, exported] = [join(PUBLIC, 'ndpi.pcap'), folder()('exported.pcapng')];
  await start('tshark', ['-n', '-Q', '-r', path, '-U', 'OSI layer 7', '-w', exported]).exit;
  const [before, after] = [await ours(path), await ours(exported)];
  expect(after).toHaveLength(6);
  expect(after).toEqual(
    before.map((each) => ({ ...each, frame: expect.any(Number), time: expect.closeTo(each.time, 2.8) })),
  );
});

test("tcpdump's capture of this test's own connection on loopback", async () => {
  const [requests, answer] = [[ccr(1), longCcr(2, 60_000), longCcr(3, 60_000)], cca(1)];
  const server = net.createServer((socket) => socket.resume().on('end', () => socket.end(answer)));
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as net.AddressInfo;
  const path = folder()('own.pcap');
  const flags = [...'-i lo -p -U --immediate-mode -B 32768 -Z root -w'.split(' '), path];
  const tcpdump = start('tcpdump', [...flags, `host 127.0.0.1 and tcp port ${port}`]);
  await tcpdump.line(/listening on/);
  await once(net.connect(port, '127.0.0.1').end(Buffer.concat(requests)).resume(), 'close');
  await vi.waitFor(async () => expect((await read(path)).hex).toEqual(hexOf([...requests, answer])), 20_000);
  await tcpdump.stop('SIGINT');
  expect(await ours(path)).toEqual(await tshark(path, port));
});
