/** The far end of a real socket, which writes whatever a test likes. */
import { once } from 'node:events';
import net from 'node:net';
import { decode, encode, Framer } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import type { VirtualClock } from 'diameter-actors/testing';
import { onTestFinished } from 'vitest';
import { ccr, identity } from '../support/network.js';
import { listenTo } from '../support/recorders.js';
import { host, until } from './support.js';

const BARE = identity('bare.example.com');
const OFFER = {
  ...BARE,
  'Host-IP-Address': [host],
  'Vendor-Id': 0,
  'Product-Name': 'bare',
  'Auth-Application-Id': [4],
};
const header = (hopByHopId: number) => ({ hopByHopId, endToEndId: hopByHopId });

export const cerBytes = (more = {}) =>
  encode(base, { name: 'CER', header: header(1), msg: { ...OFFER, ...more } }).bin;

export const ceaBytes = (cer: Buffer, more = {}) =>
  encode(base, {
    name: 'CEA',
    header: header(cer.readUInt32BE(12)),
    msg: { ...OFFER, 'Result-Code': 2001, ...more },
  }).bin;

export const ccrBytes = (id: number, more = {}) =>
  encode(creditControl, {
    name: 'CCR',
    header: header(id),
    msg: ccr({ ...BARE, 'Auth-Application-Id': 4, ...more }),
  }).bin;

export const resultIn = (bin: Buffer) =>
  (decode(bin.readUInt32BE(8) ? creditControl : base, bin).msg as any)['Result-Code'];

/** Collects the messages that come on a socket. */
export function collect(socket: net.Socket) {
  const messages: Buffer[] = [];
  const framer = new Framer({
    maxMessageLength: 0xffffff,
    parent: { send: (event: any) => void messages.push(event.message) },
  });
  socket.on('data', (chunk) => framer.push(chunk)).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  return messages;
}

/** A bare connection, which has exchanged capabilities unless `exchange` is false. */
export async function bare(port: number, exchange = true) {
  const socket = net.connect({ host, port, noDelay: true });
  const messages = collect(socket);
  await once(socket, 'connect');
  if (exchange) {
    socket.write(cerBytes());
    await until(() => messages.shift());
  }
  return { socket, messages };
}

/**
 * A bare connection to a node on `clock`. Its `write` resolves once the node's socket has the bytes and the
 * actors have had their turn, so that a test can go on to show that nothing came of them.
 */
export async function bareInStep(port: number, clock: VirtualClock, exchange = true) {
  const accepted: net.Socket[] = [];
  listenTo('net.server.socket', ({ socket }) => accepted.push(socket));
  const { socket, messages } = await bare(port, exchange);
  const farEnd = await until(() => accepted.find(({ remotePort }) => remotePort === socket.localPort));
  await clock.advance();
  async function write(bytes: Buffer) {
    socket.write(bytes);
    await until(() => farEnd.bytesRead === socket.bytesWritten);
    await clock.advance();
  }
  return { socket, messages, write };
}

/** A bare listener on a free port. */
export async function bareServer(onConnection: (socket: net.Socket) => void) {
  const server = net.createServer((socket) => {
    socket.on('error', () => {});
    accepted.push(socket);
    onConnection(socket);
  });
  const accepted: net.Socket[] = [];
  onTestFinished(() => {
    server.close();
    for (const socket of accepted) socket.destroy();
  });
  await once(server.listen(0, host), 'listening');
  return (server.address() as net.AddressInfo).port;
}
