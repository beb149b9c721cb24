/** One DNS query and its reply, over UDP or TCP (RFC 1035 4.2). */

import { createSocket } from 'node:dgram';
import { connect, isIP, isIPv6 } from 'node:net';
import { onAbort } from '../../actors/util/abort.js';
import type { Clock } from '../../supervision/clock.js';

export interface Server {
  readonly address: string;
  readonly port: number;
}

export interface Limits {
  readonly clock: Clock;
  readonly timeout: number;
  readonly signal: AbortSignal;
}

interface Receiver {
  message(message: Buffer): void;
  failed(error: Error): void;
}

/** Sends the query, and returns a function that closes its socket. */
type Carrier = (server: Server, query: Buffer, receiver: Receiver) => () => void;

/** Reads a server in the form that `dns.getServers()` gives. */
export function serverAt(text: string): Server | undefined {
  if (isIP(text)) return { address: text, port: 53 };
  const [, v6, v4, digits] = /^(?:\[(.+)\]|([\d.]+)):(\d+)$/.exec(text) ?? [];
  const [address, port] = [v6 ?? v4 ?? '', Number(digits)];
  return isIP(address) && port >= 1 && port <= 65535 ? { address, port } : undefined;
}

/** Each query has a socket of its own, connected, so a forger must guess the port as well (RFC 5452 9.2). */
export const overUdp: Carrier = ({ address, port }, query, { message, failed }) => {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  socket.on('error', failed).on('message', message);
  socket.once('connect', () => socket.send(query, (error) => error && failed(error)));
  socket.connect(port, address);
  return () => void socket.removeAllListeners('connect').close();
};

export const overTcp: Carrier = ({ address, port }, query, { message, failed }) => {
  const socket = connect({ host: address, port });
  let received = Buffer.alloc(0);
  socket.on('error', failed).on('close', () => failed(new Error('the connection closed without a reply')));
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
    if (received.length < 2 || received.length < 2 + received.readUInt16BE(0)) return;
    message(received.subarray(2, 2 + received.readUInt16BE(0)));
    socket.destroy();
  });
  socket.write(Buffer.concat([Buffer.of(query.length >> 8, query.length), query]));
  return () => void socket.destroy();
};

/** Resolves with the first message that `isReply` accepts. */
export function exchange(
  carrier: Carrier,
  server: Server,
  query: Buffer,
  isReply: (message: Buffer) => boolean,
  { clock, timeout, signal }: Limits,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    let settled = false;
    const settle = (outcome: Buffer | Error): void => {
      if (settled) return;
      settled = true;
      cancelTimer();
      unhook();
      close();
      if (outcome instanceof Error) reject(outcome);
      else resolve(outcome);
    };
    const close = carrier(server, query, {
      message: (each) => isReply(each) && settle(each),
      failed: settle,
    });
    const cancelTimer = clock.setTimer(() => settle(new Error(`no reply in ${timeout} ms`)), timeout);
    const unhook = onAbort(signal, () => settle(new Error('discovery has stopped')));
  });
}
