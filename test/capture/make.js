/** Builds messages, packets and capture files by hand. Checksums are left at zero, as offloading leaves them. */
import ipaddr from 'ipaddr.js';

const join = (...parts) =>
  Buffer.concat(parts.flat().map((part) => (typeof part === 'string' ? Buffer.from(part, 'hex') : part)));
const number =
  (size) =>
  (value, bigEndian = true) => {
    const bytes = Buffer.alloc(size);
    bytes.writeUIntBE(value % 2 ** (8 * size), 0, size);
    return bigEndian ? bytes : bytes.reverse();
  };
export const [u8, u16, u24, u32] = [1, 2, 3, 4].map(number);
const pad = (bytes) => join(bytes, Buffer.alloc(-bytes.length & 3));
const octets = (address) => Buffer.from(ipaddr.parse(address).toByteArray());

/** `value` is text, an Unsigned32, bytes, or a list of AVPs. */
export function avp(code, value) {
  const data =
    typeof value === 'number' ? u32(value) : Array.isArray(value) ? join(value) : Buffer.from(value);
  return pad(join(u32(code), '40', u24(8 + data.length), data));
}

export function message({ id, flags = 0xc0, command = 272, application = 4 }, avps) {
  const body = join(avps);
  return join('01', u24(20 + body.length), u8(flags), u24(command), u32(application), u32(id), u32(id), body);
}

const origin = (host) => [avp(264, host), avp(296, 'example.net')];
const creditControl = (number) => [avp(258, 4), avp(416, number === 0 ? 1 : 2), avp(415, number)];

export const ccr = (id, { session = `gw;${id}`, flags, number = 0, more = [] } = {}) =>
  message({ id, flags }, [
    avp(263, session),
    ...origin('gw.example.net'),
    avp(283, 'example.net'),
    avp(461, 'x'),
    ...creditControl(number),
    ...more,
  ]);

export const cca = (id, { session = `gw;${id}`, number = 0, result = 2001 } = {}) =>
  message({ id, flags: 0x40 }, [
    avp(263, session),
    avp(268, result),
    ...origin('ocs.example.net'),
    ...creditControl(number),
  ]);

export const dwr = (id, host) => message({ id, flags: 0x80, command: 280, application: 0 }, origin(host));
export const dwa = (id, host) =>
  message({ id, flags: 0, command: 280, application: 0 }, [avp(268, 2001), ...origin(host)]);

/** A CCR with about `size` more bytes. */
export const longCcr = (id, size) => ccr(id, { more: [avp(1, 'x'.repeat(size))] });

export const [FIN, SYN, RST, ACK] = [0x01, 0x02, 0x04, 0x10];
export const [TCP, UDP, SCTP] = [6, 17, 132];

export const tcp = ({ from, to, seq, ack = 0, flags = ACK }, data = '') =>
  join(
    u16(from),
    u16(to),
    u32(seq),
    u32(ack),
    '80',
    u8(flags),
    'ffff00000000',
    '0101080a',
    u32(1),
    u32(1),
    data,
  );

export const chunk = (type, flags, body) => pad(join(u8(type), u8(flags), u16(4 + body.length), body));
/** `flags` is 2 for a first fragment, 1 for a last, and 3 for a whole message. */
export const dataChunk = (tsn, data, { flags = 3, protocol = 46, sequence = tsn } = {}) =>
  chunk(0, flags, join(u32(tsn), u16(0), u16(sequence), u32(protocol), data));
/** RFC 8260. Only a first fragment has the payload protocol, where the others have their `index`. */
export const interleavedChunk = (tsn, data, { flags = 3, stream = 0, id = 0, index = 0 } = {}) =>
  chunk(64, flags, join(u32(tsn), u16(stream), u16(0), u32(id), u32(flags & 2 ? 46 : index), data));
export const sackChunk = (tsn) => chunk(3, 0, join(u32(tsn), u32(65_535), u32(0)));
/** `type` is 1 for INIT and 2 for INIT ACK. */
export const initChunk = (type, tag, tsn) =>
  chunk(type, 0, join(u32(tag), u32(65_535), u16(1), u16(1), u32(tsn)));
export const sctp = ({ from, to, tag }, ...chunks) => join(u16(from), u16(to), u32(tag), u32(0), chunks);

export function ipv4({ from, to, protocol, id = 0, offset = 0, more = false, length, options = '' }, data) {
  const size = 20 + options.length / 2;
  const fragment = u16((more ? 0x2000 : 0) | (offset / 8));
  return join(
    u8(0x40 | (size / 4)),
    '00',
    u16(length ?? size + data.length),
    u16(id),
    fragment,
    '40',
    u8(protocol),
    '0000',
    octets(from),
    octets(to),
    options,
    data,
  );
}

export const ipv6 = ({ from, to, protocol, length }, data) =>
  join('60000000', u16(length ?? data.length), u8(protocol), '40', octets(from), octets(to), data);

export const ip = (header, data) => (header.from.includes(':') ? ipv6 : ipv4)(header, data);

/** Splits an IP packet that has no options or extension headers. */
export function fragments(packet, id, size) {
  const isV6 = packet[0] >> 4 === 6;
  const [head, data] = [packet.subarray(0, isV6 ? 40 : 20), packet.subarray(isV6 ? 40 : 20)];
  return Array.from({ length: Math.ceil(data.length / size) }, (_, index) => {
    const [offset, part] = [index * size, data.subarray(index * size, (index + 1) * size)];
    const more = offset + size < data.length;
    return isV6
      ? join(
          head.subarray(0, 4),
          u16(8 + part.length),
          '2c',
          head.subarray(7),
          u8(head[6]),
          '00',
          u16(offset | more),
          u32(id),
          part,
        )
      : join(
          head.subarray(0, 2),
          u16(20 + part.length),
          u16(id),
          u16((more << 13) | (offset / 8)),
          head.subarray(8),
          part,
        );
  });
}

const etherType = (packet) => (packet[0] >> 4 === 6 ? '86dd' : '0800');
const MACS = '020000000002020000000001';

/** `tags` is the hex of any VLAN tags. A short frame is padded, as on the wire. */
export function ethernet(packet, tags = '') {
  const frame = join(MACS, tags, etherType(packet), packet);
  return join(frame, Buffer.alloc(Math.max(0, 60 - frame.length)));
}

/** Each link type's number, and how it wraps an IP packet. */
export const LINKS = {
  Ethernet: [1, ethernet],
  'Ethernet with a checksum': [1, (packet) => join(ethernet(packet), 'deadbeef')],
  VLAN: [1, (packet) => ethernet(packet, '81000064')],
  'VLAN in VLAN': [1, (packet) => ethernet(packet, '88a8000181000064')],
  MPLS: [1, (packet) => join(MACS, '8847', '00064040', '00065140', packet)],
  'Linux cooked': [113, (packet) => join('000003040006', Buffer.alloc(8), etherType(packet), packet)],
  'Linux cooked with VLAN': [
    113,
    (packet) => join('000000010006', Buffer.alloc(8), '81000064', etherType(packet), packet),
  ],
  'Linux cooked v2': [
    276,
    (packet) => join(etherType(packet), '00000000000103040006', Buffer.alloc(8), packet),
  ],
  'BSD loopback': [0, (packet) => join(packet[0] >> 4 === 6 ? '1e000000' : '02000000', packet)],
  'OpenBSD loopback': [108, (packet) => join(packet[0] >> 4 === 6 ? '00000018' : '00000002', packet)],
  'raw IP': [101, (packet) => packet],
};

const outer = (protocol, ...parts) => ipv4({ from: '192.0.2.1', to: '192.0.2.2', protocol }, join(...parts));

export const udp = (from, to, ...parts) =>
  outer(UDP, u16(from), u16(to), u16(8 + join(...parts).length), '0000', ...parts);

/** RFC 6951, for an IPv4 packet with no options. */
export function sctpOverUdp(packet, from, to) {
  const wrapped = udp(from, to, packet.subarray(20));
  packet.copy(wrapped, 12, 12, 20);
  return wrapped;
}

export const TUNNELS = {
  'GTP-U': (packet) => udp(2152, 2152, '30ff', u16(packet.length), u32(7), packet),
  'GTP-U with a sequence number': (packet) =>
    udp(50_000, 2152, '32ff', u16(4 + packet.length), u32(7), '00010085', packet),
  'GTP-U with extension headers': (packet) =>
    udp(2152, 2152, '34ff', u16(12 + packet.length), u32(7), '00000040', '01086885', '01100900', packet),
  Geneve: (packet) => udp(50_000, 6081, '0200655800000100', '0102800100010002', ethernet(packet)),
  'IP in IP': (packet) => outer(packet[0] >> 4 === 6 ? 41 : 4, packet),
  GRE: (packet) => outer(47, '2000', etherType(packet), u32(7), packet),
  'ERSPAN type I': (packet) => outer(47, '000088be', ethernet(packet)),
  'ERSPAN type II': (packet) => outer(47, '100088be', u32(1), '1000000100000000', ethernet(packet)),
  VXLAN: (packet) => udp(50_000, 4789, '0800000000000100', ethernet(packet)),
};

/** 2030-01-02T03:04:05Z. */
export const START = 1_893_553_445;

/** A frame is its bytes, or `{ data, microseconds, length, link }`. By default they come a millisecond apart. */
const described = (frame, index) => {
  const {
    data,
    microseconds = index * 1000,
    length = data.length,
    link = 0,
  } = frame.data ? frame : { data: frame };
  return { data, microseconds, length, link };
};

export function pcapRecord(
  frame,
  index,
  { bigEndian = false, nanoseconds = false, snapLength = 262_144 } = {},
) {
  const { data, microseconds, length } = described(frame, index);
  const kept = data.subarray(0, snapLength);
  const fields = [
    START + Math.floor(microseconds / 1e6),
    (microseconds % 1e6) * (nanoseconds ? 1000 : 1),
    kept.length,
    length,
  ];
  return join(
    fields.map((each) => u32(each, bigEndian)),
    kept,
  );
}

/** The frames are raw IP unless `linkType` says otherwise. */
export function pcap(frames, options = {}) {
  const { linkType = 101, bigEndian = false, nanoseconds = false, snapLength = 262_144 } = options;
  return join(
    u32(nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4, bigEndian),
    [2, 4].map((each) => u16(each, bigEndian)),
    [0, 0, snapLength, linkType].map((each) => u32(each, bigEndian)),
    frames.map((frame, index) => pcapRecord(frame, index, options)),
  );
}

export function block(type, body, bigEndian = false) {
  const size = u32(12 + pad(body).length, bigEndian);
  return join(u32(type, bigEndian), size, pad(body), size);
}

/** One section. An interface is `{ linkType, resolution, offset }`, and a frame's `link` says which it is from. */
export function pcapng(frames, { interfaces = [{}], bigEndian = false, blockType = 6 } = {}) {
  const [w16, w32] = [u16, u32].map((write) => (value) => write(value, bigEndian));
  const halves = (value) => [w32(Number(value >> 32n)), w32(Number(value & 0xffffffffn))];
  const option = (code, value) => pad(join(w16(code), w16(value.length), value));
  const descriptions = interfaces.map(({ linkType = 101, resolution, offset }) => {
    const options = [
      option(2, Buffer.from('eth')),
      resolution === undefined ? [] : option(9, u8(resolution)),
      offset === undefined
        ? []
        : option(14, join(bigEndian ? halves(BigInt(offset)) : halves(BigInt(offset)).reverse())),
    ];
    return block(1, join(w16(linkType), w16(0), w32(262_144), ...options, w32(0)), bigEndian);
  });
  const packets = frames.map(described).map(({ data, microseconds, length, link }) => {
    const { resolution = 6, offset = 0 } = interfaces[link] ?? {};
    const perSecond = resolution & 0x80 ? 2n ** BigInt(resolution & 0x7f) : 10n ** BigInt(resolution);
    const ticks = (BigInt((START - offset) * 1e6 + microseconds) * perSecond) / 1_000_000n;
    if (blockType === 3) return block(3, join(w32(length), data), bigEndian);
    const source = blockType === 2 ? [w16(link), w16(0)] : w32(link);
    const comment = option(1, Buffer.from('a comment'));
    return block(
      blockType,
      join(source, halves(ticks), w32(data.length), w32(length), pad(data), comment, w32(0)),
      bigEndian,
    );
  });
  const section = block(0x0a0d0d0a, join(w32(0x1a2b3c4d), w16(1), w16(0), 'ffffffffffffffff'), bigEndian);
  return join(section, descriptions, packets);
}

/** The two ends of a TCP connection. Each method gives IP packets, and keeps the sequence numbers right. */
export function tcpPair({
  hosts = ['10.0.0.1', '10.0.0.2'],
  ports = [40_000, 3868],
  first = [1000, 5000],
  header,
} = {}) {
  const next = first.map((each) => each + 1);
  const [client, server] = [0, 1].map((side) => {
    const packet = (seq, data, flags = ACK, ack = next[1 - side]) =>
      ip(
        { from: hosts[side], to: hosts[1 - side], protocol: TCP, ...header },
        tcp({ from: ports[side], to: ports[1 - side], seq, ack, flags }, data),
      );
    const send = (data = Buffer.alloc(0), flags = ACK) => {
      const sent = packet(next[side], data, flags);
      next[side] += data.length + (flags & FIN);
      return sent;
    };
    /** Counts `data` as sent, and gives a function that makes a segment of any part of it. */
    const stream = (...data) => {
      const [bytes, base] = [join(data), next[side]];
      next[side] += bytes.length;
      return (start, end) => packet(base + start, bytes.subarray(start, end));
    };
    return { packet, send, stream };
  });
  const open = () => [
    client.packet(first[0], '', SYN, 0),
    server.packet(first[1], '', SYN | ACK),
    client.send(),
  ];
  const close = () => [client.send(undefined, FIN | ACK), server.send(undefined, FIN | ACK), client.send()];
  return { client, server, open, close };
}

/** The two ends of an SCTP association. Each makes an IP packet of chunks. */
export function sctpPair({
  hosts = ['10.0.0.1', '10.0.0.2'],
  ports = [40_000, 3868],
  tags = [0x1111, 0x2222],
} = {}) {
  const packet = (side, tag, chunks) =>
    ip(
      { from: hosts[side], to: hosts[1 - side], protocol: SCTP },
      sctp({ from: ports[side], to: ports[1 - side], tag }, ...chunks),
    );
  const [client, server] = [0, 1].map(
    (side) =>
      (...chunks) =>
        packet(side, tags[1 - side], chunks),
  );
  const open = (clientTsn, serverTsn) => [
    packet(0, 0, [initChunk(1, tags[0], clientTsn)]),
    server(initChunk(2, tags[1], serverTsn)),
  ];
  return { client, server, open };
}

/** A frame of Wireshark's Export PDUs, which is link type 252. */
export function exportedPdu(protocol, data, { hosts = [], ports = [], portType } = {}) {
  const tag = (code, value) => join(u16(code), u16(pad(value).length), pad(value));
  return join(
    tag(12, Buffer.from(protocol)),
    hosts.map((host, side) => tag((host.includes(':') ? 22 : 20) + side, octets(host))),
    portType ? tag(24, u32(portType)) : [],
    ports.map((port, side) => tag(25 + side, u32(port))),
    u32(0),
    data,
  );
}
