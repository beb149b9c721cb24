import { readFileSync } from 'node:fs';
import { tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { expect, it } from 'vitest';
import { parseHex } from '../../src/cli/hex.js';
import { replay } from '../cli/replay-support.js';
import { chargingServer } from '../cli/support.js';
import { ours } from '../interop/support/nodes.js';
import { eventually } from '../support/async.js';
import { folder } from '../support/files.js';
import { cca, ccr } from '../support/network.js';
import { run, start } from '../support/processes.js';

const hexOf = (messages: Buffer[]) => messages.map((bin) => bin.toString('hex'));

it.each([
  ['127.0.0.1', 'lo'],
  ['::1', 'lo'],
  ['127.0.0.1', 'any'],
  ['::1', 'any'],
])(
  'what tcpdump prints of traffic to %s on %s gives the messages, and its file replays',
  async (host, device) => {
    const server = await chargingServer((request) => cca(request), { listen: tcp({ host, port: 0 }) });
    const port = Number(server.address.split(':')[1]);
    const path = folder()('a.pcap');
    const tcpdump = start('tcpdump', [
      '-Z',
      'root',
      '-i',
      device,
      '--immediate-mode',
      '-B',
      32_768,
      '-U',
      '-w',
      path,
      `host ${host} and tcp port ${port}`,
    ]);
    await tcpdump.line(/listening on/);

    const client = await ours('client.example.com', { cc: { dictionary: creditControl } });
    await client.dial(port, { connect: tcp({ host, port }) });
    // The first two can share a segment, and the last is too long for one.
    const calls = (...sizes: number[]) =>
      Promise.all(
        sizes.map((size) =>
          client.call('cc', 'CCR', ccr({ 'Session-Id': `s;${size}`, 'User-Name': 'ab 12 '.repeat(size) }), {
            timeout: 60_000,
          }),
        ),
      );
    const answers = [...(await calls(1, 2)), ...(await calls(12_000))];
    await eventually(() => expect(readFileSync(path).includes(answers.at(-1).bin)).toBe(true));
    await tcpdump.stop('SIGINT');

    const expected = hexOf([...server.requests, ...answers].map(({ bin }) => bin)).sort();
    for (const options of ['-x', '-X', '-xx', '-XX', '-vv -e -tttt -# -X']) {
      const problems: object[] = [];
      const text = await run('tcpdump', ['-Z', 'root', '-n', '-r', path, ...options.split(' ')]);
      const [cer, cea, ...rest] = parseHex(text, (problem) => problems.push(problem));
      expect([cer, cea].map((bin) => bin?.readUIntBE(5, 3))).toEqual([257, 257]);
      expect(hexOf(rest).sort(), options).toEqual(expected);
      expect(problems).toEqual([]);
    }

    const another = await chargingServer();
    const { summary } = await replay(readFileSync(path), `${another.address} --json --timeout 60s`);
    expect(summary).toMatchObject({ sent: 3, same: 3 });
  },
);
