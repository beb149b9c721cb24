/** `sendmsg` and `recvmsg` with SCTP's ancillary data. The calls are synchronous, so all sockets share these. */
import { constants } from 'node:os';
import { libc, SystemError } from './libc.js';
import type { SctpInfo } from './options.js';
import { IPPROTO_SCTP } from './socket.js';

const { EAGAIN, EMSGSIZE } = constants.errno;
const MSG_EOR = 0x80;
const MSG_NOSIGNAL = 0x4000;
const MSG_NOTIFICATION = 0x8000;
const SCTP_SNDINFO = 2;
const SCTP_UNORDERED = 1;

/** One buffer holds a `msghdr`, then its `iovec`, then one `cmsghdr` and its data. */
const At = {
  iov: 16,
  iovCount: 24,
  control: 32,
  controlLength: 40,
  flags: 48,
  iovec: 56,
  cmsg: 72,
  info: 88,
} as const;
const CMSG_HEADER = 16;
const SNDINFO_LENGTH = 16;
const RCVINFO_SPACE = 32;

const outgoing = Buffer.alloc(At.info + SNDINFO_LENGTH);
const incoming = Buffer.alloc(At.info + RCVINFO_SPACE);
const received = Buffer.alloc(2 ** 16);
let linked = false;

function link(): void {
  const { addressOf } = libc();
  for (const header of [outgoing, incoming]) {
    header.writeBigUInt64LE(addressOf(header) + BigInt(At.iovec), At.iov);
    header.writeUInt32LE(1, At.iovCount);
    header.writeBigUInt64LE(addressOf(header) + BigInt(At.cmsg), At.control);
  }
  outgoing.writeUInt32LE(CMSG_HEADER + SNDINFO_LENGTH, At.controlLength);
  outgoing.writeUInt32LE(CMSG_HEADER + SNDINFO_LENGTH, At.cmsg);
  outgoing.writeUInt32LE(IPPROTO_SCTP, At.cmsg + 8);
  outgoing.writeUInt32LE(SCTP_SNDINFO, At.cmsg + 12);
  incoming.writeBigUInt64LE(addressOf(received), At.iovec);
  incoming.writeUInt32LE(received.length, At.iovec + 8);
  linked = true;
}

/** A message to send, and how. */
export interface Outgoing {
  readonly message: Buffer;
  readonly transportData: unknown;
  readonly stream: number;
  readonly unordered: boolean;
}

/** The kernel takes all of a message or none of it. */
export function sendMessage(
  fd: number,
  { message, stream, unordered }: Outgoing,
  ppid: number,
): 'sent' | 'full' | 'tooLong' {
  if (!linked) link();
  outgoing.writeBigUInt64LE(libc().addressOf(message), At.iovec);
  outgoing.writeUInt32LE(message.length, At.iovec + 8);
  outgoing.writeUInt16LE(stream, At.info);
  outgoing.writeUInt16LE(unordered ? SCTP_UNORDERED : 0, At.info + 2);
  // The kernel passes the PPID through untouched, so it is written in network order.
  outgoing.writeUInt32BE(ppid, At.info + 4);
  if (libc().sendmsg(fd, outgoing, MSG_NOSIGNAL) >= 0) return 'sent';
  const errno = libc().errno();
  if (errno === EAGAIN) return 'full';
  if (errno === EMSGSIZE) return 'tooLong';
  throw new SystemError('send', errno);
}

/** Part or all of a message or a notification. `bytes` holds only until the next read. */
export interface Piece {
  readonly bytes: Buffer;
  readonly isLast: boolean;
  readonly isNotification: boolean;
}

export function receivePiece(fd: number): Piece | 'empty' | 'ended' {
  if (!linked) link();
  incoming.writeUInt32LE(CMSG_HEADER + RCVINFO_SPACE, At.controlLength);
  const length = libc().recvmsg(fd, incoming, 0);
  if (length === 0) return 'ended';
  if (length < 0) {
    const errno = libc().errno();
    if (errno === EAGAIN) return 'empty';
    throw new SystemError('receive', errno);
  }
  const flags = incoming.readUInt32LE(At.flags);
  return {
    bytes: received.subarray(0, length),
    isLast: (flags & MSG_EOR) !== 0,
    isNotification: (flags & MSG_NOTIFICATION) !== 0,
  };
}

/** The `sctp_rcvinfo` of the piece that was read last. */
export function lastInfo(): SctpInfo {
  return {
    stream: incoming.readUInt16LE(At.info),
    ssn: incoming.readUInt16LE(At.info + 2),
    unordered: (incoming.readUInt16LE(At.info + 4) & SCTP_UNORDERED) !== 0,
    ppid: incoming.readUInt32BE(At.info + 8),
    tsn: incoming.readUInt32LE(At.info + 12),
  };
}
