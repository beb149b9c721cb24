/** The system calls that SCTP needs, through koffi. Structures are laid out for 64-bit Linux. */
import { createRequire } from 'node:module';
import { getSystemErrorMap } from 'node:util';

/** Watches a descriptor on Node's event loop. Koffi's own typings leave out `status`. */
export interface Poll {
  start(events: { readable: boolean; writable: boolean }, callback: (status: number) => void): void;
  stop(): void;
  close(): void;
}

/** Each call gives -1 on failure, and `errno()` then says why. */
export interface Libc {
  socket(family: number, type: number, protocol: number): number;
  setsockopt(fd: number, level: number, name: number, value: Buffer, length: number): number;
  getsockopt(fd: number, level: number, name: number, value: Buffer, length: Buffer): number;
  listen(fd: number, backlog: number): number;
  accept4(fd: number, address: Buffer, length: Buffer, flags: number): number;
  connect(fd: number, address: Buffer, length: number): number;
  getsockname(fd: number, address: Buffer, length: Buffer): number;
  sendmsg(fd: number, header: Buffer, flags: number): number;
  recvmsg(fd: number, header: Buffer, flags: number): number;
  shutdown(fd: number, how: number): number;
  close(fd: number): number;
  errno(): number;
  addressOf(buffer: Buffer): bigint;
  poll(fd: number, events: { readable: boolean; writable: boolean }, callback: () => void): Poll;
}

/** A failed system call, with a `code` such as ECONNREFUSED, as Node's own have. */
export class SystemError extends Error {
  readonly code: string;

  constructor(call: string, errno: number) {
    const [code, text] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, 'unknown error'];
    super(`SCTP ${call} ${code}: ${text}`);
    this.code = code;
  }
}

let loaded: Libc | undefined;

/** Loaded at first use, so that a machine without SCTP can still fall back to TCP. */
export function libc(): Libc {
  loaded ??= load();
  return loaded;
}

function load(): Libc {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch))
    throw new Error(`SCTP needs Linux on x64 or arm64, not ${process.platform} on ${process.arch}`);
  const koffi = loadKoffi();
  const c = koffi.load(null);
  return {
    socket: c.func('int socket(int, int, int)'),
    setsockopt: c.func('int setsockopt(int, int, int, void *, unsigned int)'),
    getsockopt: c.func('int getsockopt(int, int, int, void *, void *)'),
    listen: c.func('int listen(int, int)'),
    accept4: c.func('int accept4(int, void *, void *, int)'),
    connect: c.func('int connect(int, void *, unsigned int)'),
    getsockname: c.func('int getsockname(int, void *, void *)'),
    sendmsg: c.func('long sendmsg(int, void *, int)'),
    recvmsg: c.func('long recvmsg(int, void *, int)'),
    shutdown: c.func('int shutdown(int, int)'),
    close: c.func('int close(int)'),
    errno: () => koffi.errno(),
    addressOf: koffi.address,
    poll: koffi.node.poll,
  };
}

/** The part of koffi that is used here, so that the published types do not need it installed. */
interface Koffi {
  version?: string;
  load(path: null): { func(prototype: string): (...args: unknown[]) => number };
  errno(): number;
  address: Libc['addressOf'];
  node: { poll: Libc['poll'] };
}

/** Any koffi may be installed beside this package, since a project may have one for something else. */
function loadKoffi(): Koffi {
  const advice = 'run "npm install koffi@3"';
  let koffi: Koffi;
  try {
    koffi = createRequire(import.meta.url)('koffi');
  } catch (cause) {
    throw new Error(`SCTP needs the package koffi: ${advice}`, { cause });
  }
  // Koffi 2.15 has `node.poll` too, but as an experiment that was free to change.
  if (Number.parseInt(koffi.version ?? '', 10) < 3 || typeof koffi.node?.poll !== 'function')
    throw new Error(`SCTP needs koffi 3 or later, with node.poll, and found ${koffi.version}: ${advice}`);
  return koffi;
}
