/** Fuzz targets for the capture reader. */
import assert from 'node:assert/strict';
import { FrameReader } from '../../dist/src/capture/frames.js';
import { CaptureFile } from '../../dist/src/capture/read.js';
import { subscribersOf } from '../../dist/src/capture/subscriber.js';
import {
  dataChunk,
  exportedPdu,
  fragments,
  LINKS,
  pcap,
  pcapng,
  sctpPair,
  tcpPair,
} from '../capture/make.js';
import { scenarios } from '../capture/scenarios.js';
import { mutateBytes } from './mutate.js';
import { messages } from './samples.js';

const some = (count, make) => Array.from({ length: count }, make);

/** Wireshark's exported PDUs, with what follows the headers of IPv4 and TCP. */
const EXPORTED = [
  252,
  (packet) => exportedPdu('diameter', packet.subarray(52), { hosts: ['::1', '::2'], ports: [1, 2] }),
];

/** Swaps neighbours, and repeats a few. */
function disordered(packets, { below, oneIn }) {
  const all = packets.flatMap((packet) => (oneIn(6) ? [packet, packet] : [packet]));
  const places = all.map((packet, index) => ({ packet, place: index + (oneIn(3) ? below(8) : 0) }));
  return places.sort((a, b) => a.place - b.place).map(({ packet }) => packet);
}

function eventsOf(file, pieceSize) {
  const events = [];
  const reader = new CaptureFile((event) => events.push(event));
  reader.push(file.subarray(0, 12));
  for (let at = 12; at < file.length; at += pieceSize) reader.push(file.subarray(at, at + pieceSize));
  reader.end();
  return events;
}

/** Damaged files and packets give whole messages and problems, the same however the file is cut into chunks. */
export const capture = {
  make(random) {
    const { pick, oneIn } = random;
    const [linkType, wrap] = pick([...Object.values(LINKS), EXPORTED]);
    const packets = some(2, () => pick(scenarios).packets.slice(0, 30)).flat();
    const frames = disordered(packets, random)
      .map((packet) => wrap(packet.data ?? packet))
      .map((frame) =>
        oneIn(4) ? Buffer.concat([mutateBytes(frame.subarray(0, 100), random), frame.subarray(100)]) : frame,
      );
    const bigEndian = oneIn(2);
    const file = oneIn(2)
      ? pcap(frames, { linkType, bigEndian, snapLength: oneIn(5) ? random.below(200) : undefined })
      : pcapng(frames, {
          interfaces: [{ linkType, resolution: 9, offset: 1 }],
          bigEndian,
          blockType: pick([2, 3, 6]),
        });
    return oneIn(3) ? mutateBytes(file, random) : file;
  },
  check(file, { below }) {
    let events;
    try {
      events = eventsOf(file, file.length);
    } catch (thrown) {
      if (thrown.code === 'decode') return 'refused';
      throw thrown;
    }
    assert.deepEqual(eventsOf(file, 1 + below(300)), events);
    for (const event of events) {
      if (event.type === 'problem') assert.doesNotMatch(event.message, /NaN|undefined|Infinity|-\d+ /);
      else {
        assert(event.bin.length >= 20 && event.bin.length === event.header.length);
        subscribersOf(event.bin);
      }
    }
    return events.find(({ type }) => type === 'problem')?.code ?? 'valid';
  },
};

function tcpPackets(sent, options, { below, pick }) {
  const { client, open } = tcpPair({ ...options, first: [2 ** 32 - 1 - below(3000), 1] });
  const [start, part, total] = [open(), client.stream(...sent), Buffer.concat(sent).length];
  const [packets, most] = [[], pick([10, 200, 2000])];
  for (let at = 0; at < total; ) {
    const end = at + 1 + below(most);
    packets.push(part(Math.max(0, at - pick([0, 0, below(50)])), end));
    at = end;
  }
  return [start, packets];
}

function sctpPackets(sent, options, { below, pick }) {
  const { client, open } = sctpPair(options);
  let tsn = 2 ** 32 - 1 - below(20);
  const start = open(tsn, 1);
  const packets = sent.flatMap((bin) => {
    const size = pick([40, 150, 5000]);
    const count = Math.ceil(bin.length / size);
    return some(count, (_, index) => {
      const flags = (index === 0 ? 2 : 0) | (index === count - 1 ? 1 : 0);
      return client(dataChunk(tsn++, bin.subarray(index * size, (index + 1) * size), { flags, protocol: 0 }));
    });
  });
  return [start, packets];
}

/** However sound traffic is cut, repeated and reordered, each message comes once. If a packet is lost, it is said. */
export const reassembly = {
  make: (random) => Buffer.concat(some(1 + random.below(5), () => random.pick(messages))),
  check(stream, random) {
    const { pick, oneIn, below } = random;
    const sent = [];
    for (let at = 0; at < stream.length; at += sent.at(-1).length)
      sent.push(stream.subarray(at, at + stream.readUIntBE(at + 1, 3)));
    const options = { hosts: pick([undefined, ['::1', '::2']]), ports: [40_000, pick([3868, 9])] };
    const [start, packets] = pick([tcpPackets, sctpPackets])(sent, options, random);
    const isLossy = packets.length > 1 && options.ports[1] === 3868 && oneIn(3);
    if (isLossy) packets.splice(below(packets.length - 1), 1);
    const split = packets.flatMap((packet, id) =>
      oneIn(5) ? fragments(packet, id, 8 * (1 + below(20))) : [packet],
    );
    const events = [];
    const reader = new FrameReader((event) => events.push(event));
    for (const data of [...start, ...disordered(split, random)])
      reader.push({ linkType: 101, data, time: 0 });
    reader.end();
    const sorted = (bins) => bins.map((bin) => bin.toString('hex')).sort();
    const found = sorted(events.flatMap(({ bin }) => bin ?? []));
    // A fragment that is repeated after its datagram is whole looks like the start of another.
    const problems = events.filter(({ type, otherTraffic }) => type === 'problem' && !otherTraffic);
    if (isLossy && problems.length > 0) {
      assert(found.every((hex) => sorted(sent).includes(hex)));
      return 'lost';
    }
    assert.deepEqual({ found, problems }, { found: sorted(sent), problems: [] });
    return 'whole';
  },
};
