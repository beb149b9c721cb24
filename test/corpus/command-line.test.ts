import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode, reply } from 'diameter-actors';
import { expect, it } from 'vitest';
import { readCapture } from '../../src/capture/read.js';
import { parseHex } from '../../src/cli/hex.js';
import { readRequestFile } from '../../src/cli/request-file.js';
import { bundled } from '../bundled/dictionaries.js';
import { replay } from '../cli/replay-support.js';
import { ours } from '../interop/support/nodes.js';
import { root } from '../support/files.js';
import { identity } from '../support/network.js';

const shared = (path: string) => join(root, '../shared', path);

it.each(['tcpdump-X', 'log-wrapped', 'log-with-offsets'])('%s.txt holds one LIR', (name) => {
  const blocks = parseHex(readFileSync(shared(`cases/inputs/${name}.txt`), 'utf8'));
  expect(blocks.map((bin) => [bin.length, bin.toString('hex', 0, 8), bin.toString('latin1', 272)])).toEqual([
    [292, '01000124c000012e', 'tel:0198765432100\0\0\0'],
  ]);
});

it.each(['ccr.yaml', 'comment.json', 'trail.json', 'gy.json'])('request-%s is a CCR', async (name) => {
  expect(await readRequestFile(shared(`cases/inputs/request-${name}`), undefined)).toMatchObject({
    name: 'CCR',
    msg: { 'Service-Context-Id': '32251@3gpp.org', 'CC-Request-Type': 1 },
  });
});

it.each([
  ['ndpi.pcap', '', 3],
  ['open5gs-registration.pcapng', '', 6],
  ['bromelia.pcap', ' --client hss.epc.mynetwork.com', 1],
])(
  '%s replays with no difference to a server of another name that repeats its answers',
  async (name, options, count) => {
    const capture = readFileSync(shared(`corpus/pcap/${name}`));
    const answers: Buffer[] = [];
    for await (const event of readCapture(capture))
      if (event.type === 'message' && !event.header.isRequest && event.header.applicationId !== 0)
        answers.push(event.bin);
    const handleRequest = ({ avps: [sessionId] }) => {
      const own = Object.values(identity('lab.example.net')).map((text) => Buffer.from(text));
      const fresh = { 263: sessionId.data, 264: own[0], 296: own[1] };
      const { avps } = decode(bundled.base, answers.shift()!);
      return reply(
        {
          avps: avps.map(({ code, vendorId, isMandatory, data }) => ({
            code,
            vendorId,
            isMandatory,
            data: fresh[code] ?? data,
          })),
        },
        { errors: false },
      );
    };
    const applications = Object.fromEntries(
      ['ro', 'gx', 'rx', 'cx', 's6a'].map((each) => [
        each,
        { dictionary: bundled[each], requestErrors: 'callback', handleRequest },
      ]),
    );
    const server = await ours('lab.example.net', applications);
    const { summary } = await replay(
      capture,
      `127.0.0.1:${await server.listen()} --json --timeout 60s${options}`,
    );
    expect(summary).toMatchObject({ sent: count, same: count });
  },
);
