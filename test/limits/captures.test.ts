/** Captures that are large, or made to fill the reader's tables, piped into `diameter decode` under a small heap. */
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { busyCapture, exchangesIn } from '../capture/large.js';
import {
  avp,
  ccr,
  dataChunk,
  fragments,
  longCcr,
  message,
  pcap,
  pcapRecord,
  sctpPair,
  tcpPair,
} from '../capture/make.js';
import { manifest, root } from '../support/files.js';
import { start } from '../support/processes.js';

const PRINT_PEAK =
  'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';

async function decode(chunks: Iterable<Buffer>, heapMb: number, ...flags: string[]) {
  const node = [`--max-old-space-size=${heapMb}`, '--import', PRINT_PEAK, join(root, manifest.bin.diameter)];
  const program = start(process.execPath, [...node, 'decode', '--summary', '--json', ...flags]);
  const [{ status, stdout, stderr }] = await Promise.all([
    program.exit,
    pipeline(chunks, program.stdin).catch(() => {}),
  ]);
  expect(stderr).toMatch(/^peak \d+$/m);
  return {
    status,
    stderr,
    summary: stdout && JSON.parse(stdout),
    peakMb: Number(/^peak (\d+)/m.exec(stderr)![1]) / 1024,
  };
}

/** A pcap of `count` copies of a packet, each changed by `vary`. Offsets are from the start of the IPv4 header. */
function* copies(packet: Buffer, count: number, vary: (packet: Buffer, index: number) => void) {
  yield pcap([]);
  const record = pcapRecord(packet, 0);
  const batch = Math.ceil(2 ** 18 / record.length);
  for (let first = 0; first < count; first += batch) {
    const chunk = Buffer.concat(Array(Math.min(batch, count - first)).fill(record));
    for (let at = 0; at < chunk.length; at += record.length)
      vary(chunk.subarray(at + 16), first + at / record.length);
    yield chunk;
  }
}

const [SOURCE, SEQUENCE, TAG, TSN, TCP_DATA] = [12, 24, 24, 36, 52];
const shortest = message({ id: 1 }, [avp(1, '')]);
const tcp = (data: Buffer) => tcpPair().client.send(data);

test('1 GB of sound traffic is read in a heap of 32 MB', async () => {
  const [rounds, filler] = [500, 40_000];
  expect(exchangesIn(rounds) * filler).toBeGreaterThanOrEqual(1e9);
  const { status, summary, peakMb } = await decode(busyCapture(rounds, [avp(1, 'x'.repeat(filler))]), 32);
  expect([status, summary.requests, summary.answers]).toEqual([0, exchangesIn(rounds), exchangesIn(rounds)]);
  expect(peakMb).toBeLessThan(200);
});

test('a slow reader of the output holds up the input, and one that leaves ends the command', async () => {
  let made = 0;
  function* endless() {
    for (const chunk of busyCapture(Number.POSITIVE_INFINITY, [])) {
      made += chunk.length;
      yield chunk;
    }
  }
  const pipe = '"$0" "$1" decode | { head -1; sleep 2; }';
  const program = start('sh', ['-c', pipe, process.execPath, join(root, manifest.bin.diameter)]);
  await expect(pipeline(endless(), program.stdin)).rejects.toThrow();
  expect(await program.exit).toMatchObject({ stdout: expect.stringMatching(/^frame 1, /), stderr: '' });
  expect(made).toBeLessThan(2 ** 20);
});

test('more associations than the tables hold lose no message', async () => {
  const count = 25_000;
  const capture = copies(sctpPair().client(dataChunk(1, ccr(1))), count, (packet, index) => {
    packet.writeUInt32BE(index + 1, TAG);
    packet.writeUInt32BE(index, SOURCE);
  });
  const { status, summary } = await decode(capture, 160);
  expect([status, summary.requests, summary.rows.length]).toEqual([0, count, 4097]);
  expect(summary.rows.at(-1)).toMatchObject({ from: 'others', unanswered: count - 4096 });
});

const noRoom = /reassembly has no more room/;

test.each([
  [
    'connections that each begin a message',
    copies(tcp(longCcr(1, 60_000).subarray(0, 25_000)), 4000, (packet, index) =>
      packet.writeUInt32BE(index, SOURCE),
    ),
    noRoom,
  ],
  [
    'the shortest messages, waiting behind gaps',
    copies(tcp(Buffer.concat(Array(100).fill(shortest))), 2000, (packet, index) => {
      packet.writeUInt32BE(index % 100, SOURCE);
      packet.writeUInt32BE(index < 100 ? 0 : Math.floor(index / 100 + 1) * 100 * shortest.length, SEQUENCE);
    }),
    noRoom,
  ],
  [
    'SCTP fragments with no end',
    copies(sctpPair().client(dataChunk(1, Buffer.alloc(8000), { flags: 0 })), 12_000, (packet, index) =>
      packet.writeUInt32BE(index, TSN),
    ),
    noRoom,
  ],
  [
    'requests with no answers',
    copies(tcp(Buffer.concat(Array(100).fill(shortest))), 1100, (packet, index) => {
      packet.writeUInt32BE(index * 100 * shortest.length, SEQUENCE);
      for (let each = 0; each < 100; each++)
        packet.writeUInt32BE(index * 100 + each, TCP_DATA + each * shortest.length + 12);
    }),
    /so 10000 old ones went unpaired/,
  ],
  [
    'IP fragments with no end',
    copies(fragments(tcp(longCcr(1, 9000)), 1, 8000)[0], 12_000, (packet, index) =>
      packet.writeUInt32BE(index, SOURCE),
    ),
    /IP datagrams that reassembly had no room for/,
  ],
  [
    'long requests that --result must keep until their answers',
    copies(tcp(longCcr(1, 60_000)), 3000, (packet, index) => {
      packet.writeUInt32BE(index * packet.readUIntBE(TCP_DATA + 1, 3), SEQUENCE);
      packet.writeUInt32BE(index, TCP_DATA + 12);
    }),
    /went unpaired/,
    '--result=failure',
  ],
])('%s stay within bounds, and are reported', async (_, chunks: any, note: any, ...flags: any[]) => {
  const { stderr, peakMb } = await decode(chunks, 160, ...flags);
  expect(stderr).toMatch(note);
  expect(peakMb).toBeLessThan(350);
});
