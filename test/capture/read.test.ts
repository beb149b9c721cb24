import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { readCapture } from 'diameter-actors/capture';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';
import {
  cca,
  ccr,
  dataChunk,
  ethernet,
  exportedPdu,
  ipv4,
  longCcr,
  pcap,
  pcapng,
  START,
  sackChunk,
  sctpPair,
  tcpPair,
  u32,
} from './make.js';
import { files, scenarios } from './scenarios.js';
import { hexOf, read } from './support.js';

function* pieces(bytes: Buffer, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

const requests = (count: number) => {
  const { client } = tcpPair();
  return Array.from({ length: count }, (_, index) => client.send(ccr(index)));
};

describe('reassembly', () => {
  it.each(scenarios.map((each) => [each.name, each]))('%s', async (_, { packets, messages, problems }) => {
    const { hex, codes } = await read(pcap(packets));
    expect({ hex, codes }).toEqual({ hex: hexOf(messages), codes: problems });
  });

  it('gives a message its frame, time and ends, and the answer the other direction', async () => {
    const { client, server } = tcpPair({ hosts: ['2001:db8::1', '2001:db8::2'] });
    const part = client.stream(ccr(7));
    const frames = [part(0, 30), { data: part(30), microseconds: 1250 }, server.send(cca(7))];
    const [from, to] = [
      { address: '2001:db8::1', port: 40_000 },
      { address: '2001:db8::2', port: 3868 },
    ];
    expect((await read(pcap(frames))).messages).toMatchObject([
      { frame: 2, time: START * 1000 + 1.25, transport: 'tcp', from, to, connection: 1, direction: 0 },
      {
        frame: 3,
        from: to,
        to: from,
        connection: 1,
        direction: 1,
        header: { hopByHopId: 7, isRequest: false },
      },
    ]);
  });

  it("reads Wireshark's exported PDUs, with their ends", async () => {
    const [hosts, ports] = [
      ['2001:db8::1', '2001:db8::2'],
      [40_000, 5868],
    ];
    const out = { hosts, ports, portType: 1 };
    const back = { hosts: hosts.toReversed(), ports: ports.toReversed(), portType: 1 };
    const frames = [
      exportedPdu('diameter', ccr(1).subarray(0, 50), out),
      exportedPdu('sip', Buffer.from('OPTIONS')),
      exportedPdu('diameter', ccr(1).subarray(50), out),
      exportedPdu('diameter', cca(1), back),
      exportedPdu('diameter', ccr(2)),
      exportedPdu('diameter', cca(2)),
      exportedPdu('data', ccr(3)),
    ];
    const { messages, codes } = await read(pcap(frames, { linkType: 252 }));
    expect(messages).toMatchObject([
      { bin: ccr(1), frame: 3, transport: 'sctp', to: { address: hosts[1], port: 5868 }, direction: 0 },
      { bin: cca(1), connection: 1, direction: 1 },
      { bin: ccr(2), transport: 'tcp', from: { address: '0.0.0.0', port: 0 }, connection: 2, direction: 0 },
      { bin: cca(2), connection: 2, direction: 1 },
    ]);
    expect(codes).toEqual(['unsupported']);
  });

  it('reports a message under an EtherType that it does not read, but not one that ICMP quotes', async () => {
    const [packet] = requests(1);
    const quote = ipv4(
      { from: '10.0.0.9', to: '10.0.0.1', protocol: 1 },
      Buffer.concat([u32(0), u32(0), packet]),
    );
    const { problems } = await read(pcap([ethernet(quote), ethernet(packet, '88641100')], { linkType: 1 }));
    expect(problems).toMatchObject([{ code: 'unsupported', frame: 2, otherTraffic: false }]);
  });

  it('finds the next message wherever in one the capture starts', async () => {
    const [first, rest] = [ccr(1), [longCcr(2, 500), ccr(3)]];
    for (let start = 1; start < first.length; start++) {
      const part = tcpPair({ ports: [1, 2] }).client.stream(first, ...rest);
      const { messages, hex, problems } = await read(pcap([part(start, 400), part(400, 850), part(850)]));
      expect(hex).toEqual(hexOf(rest));
      expect(messages.map(({ frame }) => frame)).toEqual([2, 3]);
      expect(problems[0].message).toContain(`skipped ${first.length - start} byte`);
    }
  });

  it('gives a message whose segment comes after its acknowledgement and a later one', async () => {
    const { client, server, open } = tcpPair();
    const start = open();
    const [first, second] = [client.send(ccr(1)), client.send(ccr(2))];
    expect((await read(pcap([...start, second, server.send(), first]))).hex).toEqual(hexOf([ccr(2), ccr(1)]));
  });

  it.each([
    ['a minute', 2, 61_000_000],
    ['4,096 segments', 4097, 1],
  ])('stops waiting after %s for a segment that nothing acknowledges', async (_, count, microseconds) => {
    const { client } = tcpPair();
    const [first, message] = [client.send(ccr(1)), ccr(2)];
    client.send(message);
    const later = Array.from({ length: count }, (_, index) => ({
      data: client.send(message),
      microseconds: index * microseconds,
    }));
    const other = tcpPair({ ports: [1, 2] }).client.send(ccr(3));
    const { messages, codes } = await read(pcap([first, ...later, other]));
    expect([messages.length, messages.at(-1).to.port, codes]).toEqual([count + 2, 2, ['gap']]);
  });

  it('tells a new connection on the same ports by its sequence numbers, when its start is missing', async () => {
    const packets = [1, 2 ** 31].map((first) => tcpPair({ first: [first, 1] }).client.send(ccr(first)));
    const { messages, codes } = await read(pcap(packets));
    expect([messages.map(({ connection }) => connection), codes]).toEqual([[1, 2], ['gap']]);
  });

  it.each([
    ['a SACK', [sctpPair().server(sackChunk(1))], 9],
    ["the answer's identifiers", [], 1],
  ])('joins the directions of an association that use different addresses, by %s', async (_, between, id) => {
    const other = sctpPair({ hosts: ['10.9.9.1', '10.9.9.2'] });
    const packets = [
      sctpPair().client(dataChunk(1, ccr(1))),
      ...between,
      other.server(dataChunk(5, cca(id))),
    ];
    expect((await read(pcap(packets))).messages).toMatchObject([
      { connection: 1, direction: 0, to: { address: '10.0.0.2' } },
      { connection: 1, direction: 1, from: { address: '10.9.9.2' } },
    ]);
  });

  it.each([0, 7])('reads made-up SCTP headers that all have the tag %i and one TSN', async (tag) => {
    const { client, server } = sctpPair({ ports: [3868, 3868], tags: [tag, tag] });
    const packets = [1, 2].flatMap((id) => [client(dataChunk(0, ccr(id))), server(dataChunk(0, cca(id)))]);
    const { messages } = await read(pcap(packets));
    expect(messages.map(({ connection, direction }) => `${connection} ${direction}`)).toEqual([
      '1 0',
      '1 1',
      '1 0',
      '1 1',
    ]);
  });

  it('says nothing of other traffic, but for a total of what may hide Diameter', async () => {
    const to = (port: number, data: Buffer) => tcpPair({ ports: [40_000, port] }).client.send(data);
    const hello = Buffer.from('1603010004deadbeef', 'hex');
    const ipsec = ipv4({ from: '10.0.0.1', to: '10.0.0.2', protocol: 50 }, Buffer.alloc(40));
    const { problems } = await read(
      pcap([to(80, Buffer.from('GET / HTTP/1.1')), to(443, hello), to(8443, hello), ipsec]),
    );
    expect(
      problems.map(({ code, otherTraffic, frame, message }) => [code, otherTraffic, frame, message]),
    ).toEqual([
      ['encrypted', true, 4, 'IPsec packets, which may hide Diameter: 1'],
      [
        'encrypted',
        true,
        2,
        'TLS connections on other ports, which may hide Diameter: 2, such as TCP 10.0.0.1:40000 > 10.0.0.2:443',
      ],
    ]);
  });

  it('takes no table of small numbers in other traffic for a message', async () => {
    const table = Buffer.concat([0, 0x0100001c, 8, 0, 255, 0, 8, 8, 0].map((each) => u32(each)));
    const packet = tcpPair({ ports: [40_000, 80] }).client.send(table);
    expect(await read(pcap([packet]))).toMatchObject({ hex: [], codes: [] });
  });

  it.each([30, 45, 68, 96])('reports a snap length of %i on any port', async (snapLength) => {
    const ports = [1, 2];
    for (const packet of [
      tcpPair({ ports }).client.send(ccr(1)),
      sctpPair({ ports }).client(dataChunk(1, ccr(1))),
    ])
      expect((await read(pcap([packet], { snapLength }))).codes).toContain('truncated');
  });
});

describe('files', () => {
  it.each(files)('reads %s, whole or in small pieces', async (_, bytes: any, messages: any) => {
    const whole = await read(bytes);
    expect(whole).toMatchObject({ hex: hexOf(messages), codes: [] });
    expect(await read(Readable.from(pieces(bytes, bytes.length > 5000 ? 401 : 11)))).toEqual(whole);
  });

  it('takes a path or a URL', async () => {
    const path = folder({ 'a.pcap': pcap(requests(1)) })('a.pcap');
    for (const source of [path, pathToFileURL(path)])
      expect((await read(source)).hex).toEqual(hexOf([ccr(0)]));
    await expect(read(`${path}.absent`)).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it.each([
    [Buffer.alloc(0), 'decode', 'it is no pcap or pcapng capture: it is empty'],
    [gzipSync('hello'), 'decode', 'it is no pcap or pcapng capture: it starts with 68656c6c'],
    [7, 'invalid_option', 'the capture must be a path, bytes or a stream, not 7'],
  ])('refuses what is no capture: %#', async (source, code, message) => {
    await expect(read(source)).rejects.toMatchObject({ code, message });
  });

  const last = (bytes: Buffer, size: number) => bytes.fill(0xff, bytes.length - size);
  it.each([
    ['a pcap cut short', pcap(requests(3)).subarray(0, -10), 'truncated', /cut short/],
    ['a pcapng cut short', pcapng(requests(3)).subarray(0, -10), 'truncated', /cut short/],
    ['a gzip cut short', gzipSync(pcap(requests(2))).subarray(0, -4), 'damaged', /gzip.*unexpected end/],
    [
      'a pcap with a wild length',
      last(pcap([...requests(2), Buffer.alloc(0)]), 8),
      'damaged',
      /4294967295 bytes/,
    ],
    ['a pcapng block with a wrong end', last(pcapng(requests(3)), 4), 'damaged', /two lengths differ/],
    ['an unknown interface', pcapng([...requests(2), { data: ccr(1), link: 5 }]), 'damaged', /interface 5/],
    [
      'an unknown link type',
      pcapng([...requests(2), ...requests(2).map((data) => ({ data, link: 1 }))], {
        interfaces: [{}, { linkType: 127 }],
      }),
      'unsupported',
      /link type 127/,
    ],
  ])('gives the messages before %s, and the problem', async (_, bytes, code, message) => {
    expect(await read(bytes)).toMatchObject({
      hex: hexOf([ccr(0), ccr(1)]),
      problems: [{ code, frame: 3, otherTraffic: false, message: expect.stringMatching(message) }],
    });
  });

  it.each([
    ['plain', (bytes) => bytes],
    ['gzipped', gzipSync],
  ])('gives a message before a %s stream ends, and closes the stream when the loop does', async (_, pack) => {
    const stream = new Readable({ read() {} });
    stream.push(pack(pcap(requests(1))));
    for await (const _ of readCapture(stream)) break;
    expect(stream.destroyed).toBe(true);
  });
});
