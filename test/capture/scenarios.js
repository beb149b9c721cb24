/**
 * Traffic that a reader can get wrong. Each scenario gives raw IP `packets`, the `messages` in them in order, and
 * the codes of the `problems` to report. `beyondTshark` are messages that tshark 4.0 does not show.
 */

import { gzipSync } from 'node:zlib';
import {
  ACK,
  block,
  cca,
  ccr,
  chunk,
  dataChunk,
  ethernet,
  fragments,
  interleavedChunk,
  LINKS,
  longCcr,
  pcap,
  pcapng,
  RST,
  sackChunk,
  sctpOverUdp,
  sctpPair,
  TUNNELS,
  tcpPair,
  u16,
  u32,
  udp,
} from './make.js';

const hex = (text) => Buffer.from(text, 'hex');
const both = (...parts) => Buffer.concat(parts);
const cut = (data, length) => ({ data: data.subarray(0, length), length: data.length });
const [one, two, three, long, answer] = [ccr(1), ccr(2), ccr(3), longCcr(4, 3000), cca(1)];
const size = one.length;
const tlsRecord = (type) => both(hex(`${type}03030040`), Buffer.alloc(64, 0xa7));

/** Ports other than Diameter's, which tshark must be told of. */
export const ODD_PORT = 14_001;

function exchange(options) {
  const { client, server, open, close } = tcpPair(options);
  return { packets: [...open(), client.send(one), server.send(answer), ...close()], messages: [one, answer] };
}

/** Puts extension headers before an IPv6 packet's payload. Each is its number and the hex after its first byte. */
function extended(packet, headers) {
  const chain = both(
    ...headers.map(([, rest], index) => both(Buffer.of(headers[index + 1]?.[0] ?? packet[6]), hex(rest))),
  );
  const length = u16(packet.length - 40 + chain.length);
  return both(
    packet.subarray(0, 4),
    length,
    Buffer.of(headers[0][0]),
    packet.subarray(7, 40),
    chain,
    packet.subarray(40),
  );
}

function fragmented(options, arrange) {
  const { client, server } = tcpPair(options);
  return {
    packets: [...arrange(fragments(client.send(long), 77, 1000)), server.send(answer)],
    messages: [long, answer],
  };
}

/** Each takes addresses and tags that no other has, so that they can share a file. */
const SCENARIOS = {
  'TCP: a whole connection': ({ v4 }) => exchange(v4),
  'TCP: IPv6': ({ v6 }) => exchange(v6),
  'TCP: an unusual port': ({ v4 }) => exchange({ ...v4, ports: [40_000, ODD_PORT] }),
  'TCP: IPv4 options': ({ v4 }) => exchange({ ...v4, header: { options: '01010100' } }),
  'TCP: segmentation offload leaves the IPv4 length zero': ({ v4 }) => {
    const { client } = tcpPair({ ...v4, header: { length: 0 } });
    return { packets: [client.send(both(long, one))], messages: [long, one] };
  },
  'TCP: segmentation offload leaves the IPv6 length zero': ({ v6 }) => {
    const { client } = tcpPair({ ...v6, header: { length: 0 } });
    return { packets: [client.send(both(long, one))], messages: [long, one] };
  },
  'TCP: messages across and within segments': ({ v4 }) => {
    const { client, open } = tcpPair(v4);
    const start = open();
    const part = client.stream(one, two, long, three);
    return {
      packets: [...start, part(0, 50), part(50, 2 * size + 30), part(2 * size + 30, 1500), part(1500)],
      messages: [one, two, long, three],
    };
  },
  'TCP: a byte at a time': ({ v4 }) => {
    const { client, open } = tcpPair(v4);
    const packets = [...open(), ...[...both(one, two)].map((byte) => client.send(Buffer.of(byte)))];
    return { packets, messages: [one, two] };
  },
  'TCP: reordering': ({ v4 }) => {
    const { client, open } = tcpPair(v4);
    const start = open();
    const part = client.stream(long, one);
    return {
      packets: [...start, part(0, 500), part(2000), part(1000, 2000), part(500, 1000)],
      messages: [long, one],
    };
  },
  'TCP: retransmission': ({ v4 }) => {
    const { client, server, open } = tcpPair(v4);
    const [start, first] = [open(), client.send(one)];
    return {
      packets: [...start, first, first, server.send(answer), first, client.send(two)],
      messages: [one, answer, two],
    };
  },
  'TCP: overlap': ({ v4 }) => {
    const { client, open } = tcpPair(v4);
    const start = open();
    const part = client.stream(long, one);
    return { packets: [...start, part(0, 1000), part(500, 2000), part(1500)], messages: [long, one] };
  },
  'TCP: sequence numbers wrap, out of order': ({ v4 }) => {
    const { client, open } = tcpPair({ ...v4, first: [2 ** 32 - 1500, 2 ** 32 - 1] });
    const start = open();
    const part = client.stream(long, one);
    return { packets: [...start, part(0, 1000), part(2000), part(1000, 2000)], messages: [long, one] };
  },
  'TCP: ports used again': ({ v4 }) => {
    const [before, after] = [exchange(v4), exchange({ ...v4, first: [900, 4900] })];
    return { packets: [...before.packets, ...after.packets], messages: [one, answer, one, answer] };
  },
  'TCP: keep-alives, and a reset with words': ({ v4 }) => {
    const { client, server, open } = tcpPair(v4);
    const keepAlive = (seq) => client.packet(seq, hex('00'));
    const packets = [...open(), keepAlive(1000), client.send(one), keepAlive(1000 + size), client.send(two)];
    return { packets: [...packets, server.send(Buffer.from('go away'), RST | ACK)], messages: [one, two] };
  },
  'TCP: a start between messages': ({ v4 }) => ({
    packets: [tcpPair(v4).client.send(both(one, two))],
    messages: [one, two],
  }),
  'TCP: a start within a message': ({ v4 }) => {
    const part = tcpPair(v4).client.stream(one, two, three);
    return {
      packets: [part(50, 2 * size), part(2 * size)],
      messages: [two, three],
      beyondTshark: [two],
      problems: ['skipped'],
    };
  },
  'TCP: a start within a message, on an unusual port': ({ v4 }) => {
    const part = tcpPair({ ...v4, ports: [40_000, ODD_PORT] }).client.stream(one, long);
    return {
      packets: [part(50, size), part(size, 1000), part(1000)],
      messages: [long],
      problems: ['skipped'],
    };
  },
  'TCP: data from before the start comes late': ({ v4 }) => {
    const part = tcpPair(v4).client.stream(one, two);
    return { packets: [part(size), part(0, size), part(0, size)], messages: [two, one], beyondTshark: [one] };
  },
  'TCP: a gap that is acknowledged': ({ v4 }) => {
    const { client, server, open } = tcpPair(v4);
    const start = open();
    const part = client.stream(two, three, one);
    return {
      packets: [...start, part(0, size), part(2 * size), server.send(answer)],
      messages: [two, one, answer],
      beyondTshark: [one],
      problems: ['gap'],
    };
  },
  'TCP: a gap within a message': ({ v4 }) => {
    const part = tcpPair(v4).client.stream(one, long, two);
    return {
      packets: [part(0, 1000), part(2000)],
      messages: [one, two],
      beyondTshark: [two],
      problems: ['gap'],
    };
  },
  'TCP: a gap at the end': ({ v4 }) => {
    const { client, server } = tcpPair(v4);
    const [first] = [client.send(one), client.send(two)];
    return { packets: [first, server.send(answer)], messages: [one, answer], problems: ['gap'] };
  },
  'TCP: the end comes within a message': ({ v4 }) => ({
    packets: [tcpPair(v4).client.stream(one, long)(0, 1000)],
    messages: [one],
    problems: ['truncated'],
  }),
  'TCP: the snap length cuts a packet': ({ v4 }) => {
    const { client } = tcpPair(v4);
    return {
      packets: [cut(client.send(both(one, long)), 400), client.send(two)],
      messages: [one, two],
      problems: ['truncated'],
    };
  },
  'TCP: a message with a faulty AVP length': ({ v4 }) => {
    const faulty = Buffer.from(two).fill(0xff, 26, 28);
    const { client } = tcpPair(v4);
    return {
      packets: [client.send(faulty), client.send(both(faulty, three))],
      messages: [faulty, faulty, three],
    };
  },
  'TCP: rubbish between messages': ({ v4 }) => {
    const { client } = tcpPair(v4);
    return {
      packets: [client.send(both(one, Buffer.from('HTTP/1.1 400'), two))],
      messages: [one, two],
      beyondTshark: [two],
      problems: ['skipped'],
    };
  },
  'TCP: made-up headers that all have one sequence number': ({ v4 }) => {
    const { client } = tcpPair(v4);
    return {
      packets: [one, two, two].map((each) => client.packet(1, each)),
      messages: [one, two],
      beyondTshark: [two],
    };
  },
  'TCP: TLS from the start': ({ v4 }) => {
    const { client, server, open } = tcpPair({ ...v4, ports: [40_000, 5868] });
    return {
      packets: [...open(), client.send(tlsRecord('16')), server.send(tlsRecord('17'))],
      messages: [],
      problems: ['encrypted'],
    };
  },
  'TCP: TLS after the first exchange': ({ v4 }) => {
    const { client, server } = tcpPair({ ...v4, ports: [40_000, ODD_PORT] });
    return {
      packets: [client.send(one), server.send(answer), client.send(tlsRecord('16'))],
      messages: [one, answer],
      problems: ['encrypted'],
    };
  },
  'IPv4: fragments': ({ v4 }) => fragmented(v4, (parts) => parts),
  'IPv4: fragments reversed, one of them twice': ({ v4 }) =>
    fragmented(v4, (parts) => [parts[2], ...parts.reverse()]),
  'IPv4: fragments that overlap': ({ v4 }) => {
    const packet = tcpPair(v4).client.send(long);
    return {
      packets: [fragments(packet, 5, 2000)[0], ...fragments(packet, 5, 1200).slice(1)],
      messages: [long],
    };
  },
  'IPv4: a fragment is missing': ({ v4 }) => ({
    ...fragmented(v4, (parts) => parts.slice(1)),
    messages: [answer],
    problems: ['gap'],
  }),
  'IPv6: fragments, reversed': ({ v6 }) => fragmented(v6, (parts) => parts.reverse()),
  'IPv6: extension headers': ({ v6 }) => {
    const padding = '00010400000000';
    const headers = [
      [0, padding],
      [43, '00fd0000000000'],
      [44, '00000000000009'],
      [51, `04${'00'.repeat(22)}`],
      [60, padding],
    ];
    return { packets: [extended(tcpPair(v6).client.send(one), headers)], messages: [one] };
  },
  'IPv6: an extension header inside fragments': ({ v6 }) => {
    const packet = extended(tcpPair(v6).client.send(long), [[60, '00010400000000']]);
    return { packets: fragments(packet, 9, 1200), messages: [long] };
  },
  'SCTP: a whole association': ({ v4 }) => {
    const { client, server, open } = sctpPair(v4);
    return {
      packets: [...open(10, 70), client(dataChunk(10, one)), server(sackChunk(10), dataChunk(70, answer))],
      messages: [one, answer],
    };
  },
  'SCTP: IPv6, an unusual port and no payload protocol': ({ v6 }) => {
    const { client } = sctpPair({ ...v6, ports: [40_000, ODD_PORT] });
    return { packets: [client(dataChunk(1, one, { protocol: 0 }))], messages: [one] };
  },
  'SCTP: a bundle, with a chunk that needs padding': ({ v4 }) => {
    const heartbeat = chunk(4, 0, hex('0001000501'));
    return {
      packets: [sctpPair(v4).client(heartbeat, dataChunk(1, one), dataChunk(2, two))],
      messages: [one, two],
    };
  },
  'SCTP: fragments, out of order and across the wrap of TSNs': ({ v4 }) => {
    const { client } = sctpPair(v4);
    const [first, middle, last] = [2, 0, 1].map((flags, index) =>
      dataChunk(
        2 ** 32 - 1 + index,
        long.subarray(index * 1101, index < 2 ? (index + 1) * 1101 : undefined),
        { flags, sequence: 0 },
      ),
    );
    return {
      packets: [client(first), client(last), client(middle, dataChunk(2, one))],
      messages: [long, one],
    };
  },
  'SCTP: IP fragments': ({ v4 }) => ({
    packets: fragments(sctpPair(v4).client(dataChunk(1, long)), 3, 1480),
    messages: [long],
  }),
  'SCTP: retransmission': ({ v4 }) => {
    const { client, open } = sctpPair(v4);
    return {
      packets: [...open(1, 1), client(dataChunk(1, one)), client(dataChunk(1, one), dataChunk(2, two))],
      messages: [one, two],
    };
  },
  'SCTP: several addresses': ({ v4, v6 }) => {
    const [main, spare] = [sctpPair(v4), sctpPair(v6)];
    const packets = [
      ...main.open(1, 1),
      main.client(dataChunk(1, one)),
      spare.client(dataChunk(1, one)),
      spare.server(dataChunk(1, answer)),
    ];
    return { packets, messages: [one, answer] };
  },
  'SCTP: a gap': ({ v4 }) => {
    const { client, server } = sctpPair(v4);
    return {
      packets: [client(dataChunk(1, one)), client(dataChunk(3, three)), server(sackChunk(3))],
      messages: [one, three],
      problems: ['gap'],
    };
  },
  'SCTP: a fragment is missing': ({ v4 }) => ({
    packets: [sctpPair(v4).client(dataChunk(1, long.subarray(2000), { flags: 1 }), dataChunk(2, one))],
    messages: [one],
    problems: ['skipped'],
  }),
  'SCTP: the snap length cuts a bundle': ({ v4 }) => ({
    packets: [cut(sctpPair(v4).client(dataChunk(1, one), dataChunk(2, long), dataChunk(3, two)), 400)],
    messages: [one],
    problems: ['truncated', 'truncated'],
  }),
  'SCTP: DTLS': ({ v4 }) => ({
    packets: [sctpPair(v4).client(dataChunk(1, hex('17fefd0001'), { protocol: 47 }))],
    messages: [],
    problems: ['encrypted'],
  }),
  'SCTP: I-DATA, with the fragments of two messages interleaved, reordered and repeated': ({ v4 }) => {
    const { client } = sctpPair(v4);
    const part = (tsn, stream, flags, index, data) =>
      client(interleavedChunk(tsn, data, { stream, flags, index }));
    const middle = part(3, 0, 0, 1, long.subarray(1000, 2000));
    const packets = [
      part(1, 0, 2, 0, long.subarray(0, 1000)),
      part(2, 1, 2, 0, two.subarray(0, 60)),
      part(5, 0, 1, 2, long.subarray(2000)),
      part(4, 1, 1, 1, two.subarray(60)),
      middle,
      middle,
      client(interleavedChunk(6, one, { id: 1 })),
    ];
    return { packets, messages: [two, long, one] };
  },
  'SCTP: I-DATA fragments of two messages that each lack one': ({ v4 }) => ({
    packets: [
      sctpPair(v4).client(
        interleavedChunk(1, one.subarray(0, 60), { flags: 2 }),
        interleavedChunk(2, two.subarray(60), { flags: 1, id: 1, index: 1 }),
      ),
    ],
    messages: [],
    problems: ['skipped'],
  }),
  'SCTP: over UDP': ({ v4 }) => {
    const { client, server } = sctpPair(v4);
    return {
      packets: [
        sctpOverUdp(client(dataChunk(1, one)), 50_000, 9899),
        sctpOverUdp(server(dataChunk(1, answer)), 9899, 50_000),
      ],
      messages: [one, answer],
    };
  },
  'SCTP: made-up headers, with no tag and one count of TSNs for both directions': ({ v4 }) => {
    const { client, server } = sctpPair({ ...v4, tags: [0, 0] });
    return {
      packets: [client(dataChunk(0, one)), server(dataChunk(1, answer)), client(dataChunk(2, two))],
      messages: [one, answer, two],
    };
  },
  'UDP: a message in a tunnel that is not read, beside other traffic': ({ v4 }) => ({
    packets: [udp(50_000, 50_001, u32(7), tcpPair(v4).client.send(one)), udp(53, 53, Buffer.alloc(300, 1))],
    messages: [],
    problems: ['unsupported'],
  }),
  ...Object.fromEntries(
    Object.entries(TUNNELS).map(([name, wrap]) => [
      `a tunnel: ${name}`,
      ({ v4, v6 }) => ({
        packets: [...exchange(v4).packets, ...exchange(v6).packets].map(wrap),
        messages: [one, answer, one, answer],
      }),
    ]),
  ),
};

export const scenarios = Object.entries(SCENARIOS).map(([name, make], index) => {
  const tags = [0x10000 + index, 0x20000 + index];
  const v4 = { hosts: [`10.0.${index}.1`, `10.0.${index}.2`], tags };
  const v6 = { hosts: [`2001:db8:${index + 1}::1`, `2001:db8:${index + 1}::2`], tags };
  return { name, problems: [], beyondTshark: [], ...make({ v4, v6 }) };
});

const conversation = (index) => [
  ...exchange({ hosts: [`10.1.${index}.1`, `10.1.${index}.2`] }).packets,
  ...exchange({ hosts: [`2001:db8::${index + 1}:1`, `2001:db8::${index + 1}:2`] }).packets,
];
const conversed = (times) => Array.from({ length: 2 * times }, () => [one, answer]).flat();
const links = Object.values(LINKS);
const timed = (packets, link = 0) =>
  packets.map((data, index) => ({ data, link, microseconds: 999_001 + index * 250 }));
const RESOLUTIONS = [
  { resolution: 9 },
  { resolution: 3 },
  { resolution: 0x80 | 20 },
  { offset: 1_000_000 },
  { resolution: 0 },
];

/** Whole files: each is its name, its bytes and its messages. */
export const files = [
  ['pcap', pcap(timed(conversation(0).map((each) => ethernet(each))), { linkType: 1 }), conversed(1)],
  [
    'big-endian pcap in nanoseconds',
    pcap(timed(conversation(0)), { bigEndian: true, nanoseconds: true }),
    conversed(1),
  ],
  ['gzipped pcap', gzipSync(pcap(timed(conversation(0)), { bigEndian: true })), conversed(1)],
  [
    'pcapng with an interface of each link type',
    pcapng(
      links.flatMap(([, wrap], link) =>
        timed(
          conversation(link).map((each) => wrap(each)),
          link,
        ),
      ),
      { interfaces: links.map(([linkType]) => ({ linkType })) },
    ),
    conversed(links.length),
  ],
  [
    'pcapng with several sections, byte orders, time resolutions and kinds of block, in two gzip members',
    both(
      gzipSync(both(pcapng(conversation(10), { blockType: 2 }), block(4, u32(0)), block(0xbad, u32(32_473)))),
      gzipSync(
        pcapng(
          RESOLUTIONS.flatMap((_, link) => timed(conversation(link), link)),
          { interfaces: RESOLUTIONS, bigEndian: true },
        ),
      ),
    ),
    conversed(RESOLUTIONS.length + 1),
  ],
  ['pcapng of simple packets', pcapng(conversation(0), { blockType: 3 }), conversed(1)],
];
