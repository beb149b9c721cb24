/** A non-blocking, one-to-one SCTP socket (RFC 6458 4). Offsets and numbers are those of linux/sctp.h. */
import { isIPv6 } from 'node:net';
import { constants } from 'node:os';
import { plainAddress } from '../addresses.js';
import { libc, type Poll, SystemError } from './libc.js';
import type { SctpOptions } from './options.js';
import {
  AF_INET,
  AF_INET6,
  fromSockaddr,
  SOCKADDR_STORAGE,
  type SocketAddress,
  sizeOfSockaddr,
  toSockaddr,
} from './sockaddr.js';

const { EAGAIN, ECONNABORTED, EINPROGRESS, EPROTONOSUPPORT } = constants.errno;
const ESOCKTNOSUPPORT = 94;
const SOCK_STREAM = 1;
const NONBLOCK_CLOEXEC = 0x80800;
const SHUT_WR = 1;

export const IPPROTO_SCTP = 132;
const IPPROTO_IPV6 = 41;
const IPV6_V6ONLY = 26;
const SOL_SOCKET = 1;
const So = { REUSEADDR: 2, ERROR: 4, SNDBUF: 7, RCVBUF: 8, LINGER: 13, SNDBUFFORCE: 32 } as const;
const Sctp = {
  RTOINFO: 0,
  INITMSG: 2,
  NODELAY: 3,
  PEER_ADDR_PARAMS: 9,
  EVENTS: 11,
  STATUS: 14,
  RECVRCVINFO: 32,
  BINDX_ADD: 100,
  GET_LOCAL_ADDRS: 109,
} as const;

/** `struct sctp_event_subscribe`: changes of the association, and of its paths. */
const EVENTS = Buffer.from([0, 1, 1]);
const SPP_HB_ENABLE = 1;
const MOST_ADDRESS_BYTES = 2 ** 16;

const ints = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const shorts = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);

/** What an established association has settled. */
export interface AssociationStatus {
  readonly inboundStreams: number;
  readonly outboundStreams: number;
  readonly remote: SocketAddress;
  readonly local: readonly SocketAddress[];
}

export class SctpSocket {
  /** Called from the event loop when the socket may be ready for what `watch` asked. */
  onReady: () => void = () => {};
  private poll: Poll | undefined = undefined;
  private readable = false;
  private writable = false;
  private signalled = false;
  private closed = false;

  private constructor(
    readonly fd: number,
    private readonly family?: number,
  ) {}

  /** Opens a socket that can reach or be bound to all of `addresses`. */
  static open(addresses: readonly string[]): SctpSocket {
    const family = addresses.some((each) => isIPv6(plainAddress(each))) ? AF_INET6 : AF_INET;
    const fd = libc().socket(family, SOCK_STREAM | NONBLOCK_CLOEXEC, IPPROTO_SCTP);
    if (fd >= 0) return new SctpSocket(fd, family);
    const errno = libc().errno();
    const cause = new SystemError('socket', errno);
    if (errno !== EPROTONOSUPPORT && errno !== ESOCKTNOSUPPORT) throw cause;
    throw new Error(
      'This kernel has no SCTP: run "modprobe sctp" as root, on the host if this is a container',
      { cause },
    );
  }

  /** Accepted sockets inherit all of this. In the structures, a zero keeps the kernel's value. */
  configure(options: SctpOptions): void {
    const {
      sendBufferSize,
      receiveBufferSize,
      rto,
      heartbeatInterval = 0,
      pathMaxRetransmissions = 0,
    } = options;
    this.set(SOL_SOCKET, So.REUSEADDR, ints(1));
    // Otherwise net.ipv6.bindv6only decides whether an IPv6 socket takes IPv4 too.
    if (this.family === AF_INET6) this.set(IPPROTO_IPV6, IPV6_V6ONLY, ints(0));
    if (sendBufferSize) this.set(SOL_SOCKET, So.SNDBUF, ints(sendBufferSize));
    if (receiveBufferSize) this.set(SOL_SOCKET, So.RCVBUF, ints(receiveBufferSize));
    this.set(IPPROTO_SCTP, Sctp.NODELAY, ints(1));
    this.set(IPPROTO_SCTP, Sctp.RECVRCVINFO, ints(1));
    this.set(IPPROTO_SCTP, Sctp.EVENTS, EVENTS);
    this.set(
      IPPROTO_SCTP,
      Sctp.INITMSG,
      shorts(options.outboundStreams ?? 0, options.inboundStreams ?? 0, 0, 0),
    );
    if (rto) this.setRto(rto);
    // `struct sctp_paddrparams`, which is packed.
    const paths = Buffer.alloc(152);
    paths.writeUInt32LE(heartbeatInterval, 132);
    paths.writeUInt16LE(pathMaxRetransmissions, 136);
    paths.writeUInt32LE(SPP_HB_ENABLE, 146);
    this.set(IPPROTO_SCTP, Sctp.PEER_ADDR_PARAMS, paths);
  }

  /** The kernel refuses a `min` above `max`, its own included, so the values left out give way to those given. */
  private setRto(rto: NonNullable<SctpOptions['rto']>): void {
    // `struct sctp_rtoinfo`: the association, then initial, max and min.
    const kernel = this.get(IPPROTO_SCTP, Sctp.RTOINFO, ints(0, 0, 0, 0), 'option rto');
    const max = rto.max ?? Math.max(kernel.readUInt32LE(8), rto.min ?? 0);
    const min = rto.min ?? Math.min(kernel.readUInt32LE(12), max);
    const initial = rto.initial ?? Math.min(Math.max(kernel.readUInt32LE(4), min), max);
    this.set(IPPROTO_SCTP, Sctp.RTOINFO, ints(0, initial, max, min), 'option rto');
  }

  bind(addresses: readonly string[], port: number): void {
    // One at a time, so that an error can name the address. After the first, port 0 means the same port.
    for (const address of addresses)
      this.set(IPPROTO_SCTP, Sctp.BINDX_ADD, toSockaddr({ address, port }), `bind ${address}`);
  }

  /** Returns the port. */
  listen(backlog: number): number {
    succeed('listen', libc().listen(this.fd, backlog));
    const name = Buffer.alloc(SOCKADDR_STORAGE);
    succeed('getsockname', libc().getsockname(this.fd, name, ints(name.length)));
    return fromSockaddr(name).port;
  }

  /** The next association, and the address that it was opened from; or undefined if none waits. */
  accept(): { socket: SctpSocket; remote: SocketAddress } | undefined {
    const name = Buffer.alloc(SOCKADDR_STORAGE);
    const fd = libc().accept4(this.fd, name, ints(name.length), NONBLOCK_CLOEXEC);
    if (fd >= 0) return { socket: new SctpSocket(fd), remote: fromSockaddr(name) };
    const errno = libc().errno();
    if (errno === EAGAIN || errno === ECONNABORTED) return undefined;
    throw new SystemError('accept', errno);
  }

  /** Starts to connect. Once the socket is writable, `finishConnect` says how that went. */
  connect(remote: SocketAddress): void {
    const name = toSockaddr(remote);
    if (libc().connect(this.fd, name, name.length) === 0) return;
    const errno = libc().errno();
    if (errno !== EINPROGRESS) throw new SystemError('connect', errno);
  }

  finishConnect(): void {
    const errno = this.get(SOL_SOCKET, So.ERROR, ints(0)).readInt32LE(0);
    if (errno !== 0) throw new SystemError('connect', errno);
  }

  /** Throws if the association has ended. */
  status(): AssociationStatus {
    const status = this.get(IPPROTO_SCTP, Sctp.STATUS, Buffer.alloc(176), 'association ended as it opened:');
    const list = Buffer.alloc(MOST_ADDRESS_BYTES);
    list.writeInt32LE(status.readInt32LE(0), 0);
    this.get(IPPROTO_SCTP, Sctp.GET_LOCAL_ADDRS, list);
    const local: SocketAddress[] = [];
    for (
      let rest = list.subarray(8);
      local.length < list.readUInt32LE(4);
      rest = rest.subarray(sizeOfSockaddr(rest))
    )
      local.push(fromSockaddr(rest));
    return {
      inboundStreams: status.readUInt16LE(16),
      outboundStreams: status.readUInt16LE(18),
      remote: fromSockaddr(status.subarray(28)),
      local,
    };
  }

  /** Makes room for a message, as far as net.core.wmem_max or CAP_NET_ADMIN allows. */
  growSendBuffer(bytes: number): void {
    if (libc().setsockopt(this.fd, SOL_SOCKET, So.SNDBUFFORCE, ints(bytes), 4) < 0)
      this.set(SOL_SOCKET, So.SNDBUF, ints(bytes));
  }

  watch(readable: boolean, writable: boolean): void {
    if (this.closed || (readable === this.readable && writable === this.writable)) return;
    this.readable = readable;
    this.writable = writable;
    if (!readable && !writable) this.poll?.stop();
    else if (this.poll) this.poll.start({ readable, writable }, this.signal);
    else this.poll = libc().poll(this.fd, { readable, writable }, this.signal);
  }

  /** Begins SCTP's orderly shutdown, which follows whatever the kernel has yet to send. */
  shutdown(): void {
    libc().shutdown(this.fd, SHUT_WR);
  }

  /** Makes `close` send an ABORT, if the association is still there by then. */
  abortOnClose(): void {
    libc().setsockopt(this.fd, SOL_SOCKET, So.LINGER, ints(1, 0), 8);
  }

  abort(): void {
    this.abortOnClose();
    this.close();
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.poll?.close();
    libc().close(this.fd);
  }

  /** Koffi's callback swallows exceptions and runs no microtasks, so the work is done outside it. */
  private readonly signal = (status = 0): void => {
    // After an error libuv has stopped watching.
    if (status < 0) this.readable = this.writable = false;
    if (this.signalled) return;
    this.signalled = true;
    setImmediate(this.notify);
  };

  private readonly notify = (): void => {
    this.signalled = false;
    if (!this.closed) this.onReady();
  };

  private set(level: number, name: number, value: Buffer, what = `option ${name}`): void {
    succeed(what, libc().setsockopt(this.fd, level, name, value, value.length));
  }

  private get(level: number, name: number, value: Buffer, what = `option ${name}`): Buffer {
    succeed(what, libc().getsockopt(this.fd, level, name, value, ints(value.length)));
    return value;
  }
}

function succeed(call: string, result: number): void {
  if (result < 0) throw new SystemError(call, libc().errno());
}
