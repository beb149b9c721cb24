/**
 * Writes messages as pcapng. Wireshark finds Diameter unaided only in the clear and on its own port, so each
 * connection is written as plain TCP to that port, whatever it was. The inspector's page runs this too,
 * so it uses nothing of Node's.
 */
import { Recent } from '../../actors/util/recent.js';
import { MadeUpConnection, type TcpEnd } from './write-tcp.js';

export interface Link {
  readonly id: number;
  /** Port 0 leaves the choice to the writer. */
  readonly dialler: TcpEnd;
  readonly listener: Pick<TcpEnd, 'ip'>;
  /** What the connection really was. It is the comment of its first packet. */
  readonly description: string;
}

export interface MessageToWrite {
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly link: Link;
  readonly fromDialler: boolean;
  readonly bin: Uint8Array;
}

const DIAMETER_PORT = 3868;
const FIRST_DYNAMIC_PORT = 49_152;
const FIRST_USER_PORT = 1024;
const PORTS = 65_536;
const MOST_CONNECTIONS = 10_000;
const HEADER_BYTES = 20;

const Block = { section: 0x0a0d0d0a, interface: 1, packet: 6 } as const;
const Option = { comment: 1, application: 4 } as const;
const BYTE_ORDER = 0x1a2b3c4d;
const RAW_IP = 101;
const UNKNOWN = 0xffffffff;

const padded = (length: number): number => (length + 3) & ~3;

/** A big-endian block: 32-bit fields, then data, then options. */
function block(type: number, fields: number[], data: Uint8Array, texts: [code: number, text: string][]) {
  const options = texts.map(([code, text]) => ({ code, value: new TextEncoder().encode(text) }));
  const optionBytes = options.reduce((sum, { value }) => sum + 4 + padded(value.length), 0);
  const length = 12 + 4 * fields.length + padded(data.length) + (optionBytes && optionBytes + 4);
  const bytes = new Uint8Array(length);
  const view = new DataView(bytes.buffer);
  let at = 0;
  const put = (word: number): void => {
    view.setUint32(at, word);
    at += 4;
  };
  const putBytes = (value: Uint8Array): void => {
    bytes.set(value, at);
    at += padded(value.length);
  };
  for (const word of [type, length, ...fields]) put(word);
  putBytes(data);
  for (const { code, value } of options) {
    put((code << 16) | value.length);
    putBytes(value);
  }
  view.setUint32(length - 4, length);
  return bytes;
}

type Bytes = ReturnType<typeof block>;

const isFramed = (bin: Uint8Array): boolean =>
  bin.length >= HEADER_BYTES &&
  (new DataView(bin.buffer, bin.byteOffset).getUint32(0) & 0xffffff) === bin.length;

/** Gives a file's blocks: those of `start`, then those of each message. */
export class PcapngWriter {
  private readonly connections = new Recent<number, MadeUpConnection | undefined>(MOST_CONNECTIONS);
  private readonly usedPorts = new Set<number>();
  private sparePort = FIRST_DYNAMIC_PORT;
  private opened = 0;

  start(masked: boolean): Bytes[] {
    const none = new Uint8Array();
    const secrets = masked
      ? 'Keys and passwords are masked with asterisks.'
      : 'It may hold keys and passwords.';
    const texts: [number, string][] = [
      [Option.comment, `Traced inside a Diameter node, so the IP and TCP headers are made up. ${secrets}`],
      [Option.application, 'diameter-actors'],
    ];
    return [
      block(Block.section, [BYTE_ORDER, 1 << 16, UNKNOWN, UNKNOWN], none, texts),
      block(Block.interface, [RAW_IP << 16, 0], none, []),
    ];
  }

  /** @param note A comment for the message's last packet, which is where Wireshark shows the message. */
  message({ time, link, fromDialler, bin }: MessageToWrite, note?: string): Bytes[] {
    const microseconds = Math.round(time * 1000);
    const packetBlock = (packet: Uint8Array, comment: string | undefined): Bytes => {
      const fields = [0, Math.floor(microseconds / 2 ** 32), microseconds, packet.length, packet.length];
      return block(Block.packet, fields, packet, comment ? [[Option.comment, comment]] : []);
    };
    const known = this.connections.get(link.id);
    const connection = known ?? this.open(link);
    const handshake = known ? [] : [...connection.handshake()];
    const segments = [...connection.send(fromDialler, bin)];
    // A wrong Message Length would spoil what follows it in the stream, so that gets a new one.
    this.connections.set(link.id, isFramed(bin) ? connection : undefined);
    return [
      ...handshake.map((packet, index) => packetBlock(packet, index === 0 ? link.description : undefined)),
      ...segments.map((packet) => packetBlock(packet, packet === segments.at(-1) ? note : undefined)),
    ];
  }

  private open({ dialler, listener }: Link): MadeUpConnection {
    const client = { ip: dialler.ip, port: this.claimPort(dialler.port) };
    return new MadeUpConnection(client, { ip: listener.ip, port: DIAMETER_PORT }, ++this.opened);
  }

  /** With every listener on one port, only the dialler's port tells two connections apart. */
  private claimPort(wanted: number): number {
    const { usedPorts } = this;
    if (usedPorts.size >= PORTS - FIRST_USER_PORT - 1) usedPorts.clear();
    let port = wanted;
    while (port < FIRST_USER_PORT || port === DIAMETER_PORT || usedPorts.has(port))
      port = this.sparePort++ % PORTS;
    usedPorts.add(port);
    return port;
  }
}
