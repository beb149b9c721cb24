/** Nodes on real sockets, and a bare peer that writes whatever a test likes. */
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { decode, encode, Framer, tcp } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { onTestFinished, vi } from 'vitest';
import { eventsOf } from '../support/events.js';
import { cca, ccr, identity, testNode } from '../support/network.js';

export const host = '127.0.0.1';

export const until = <T>(condition: () => T) => vi.waitUntil(condition, { timeout: 30_000, interval: 5 });

/** Waits until `measure` has given the same value for a while, and returns that. */
export async function steady(measure: () => number) {
  for (let last = measure(); ; last = measure()) {
    await sleep(200);
    if (measure() === last) return last;
  }
}

/** A test node whose services use TCP on loopback. */
export function sockets(options = {}) {
  const node = testNode(options);

  async function service(origin: string, handler: any = cca, serviceOptions: any = {}) {
    const started = await node.service(
      origin,
      { handleRequest: { CCR: (request) => handler(request) } },
      {
        dpaTimeout: 100,
        ...serviceOptions,
        capabilities: { ...identity(origin), ...serviceOptions.capabilities },
      },
    );
    const event = (type: string) => until(() => eventsOf(started, type)[0]);
    const connection = () => started.info().connections[0];
    return Object.assign(started, { event, connection });
  }

  /** `ocs.example.net`, listening on a free TCP port. */
  async function server(tcpOptions = {}, transportOptions = {}, handler: any = cca) {
    const ocs = await service('ocs.example.net', handler);
    const listener = await ocs.addTransport({
      listen: tcp({ host, port: 0, ...tcpOptions }),
      ...transportOptions,
    });
    return Object.assign(ocs, { listener, port: listener.address.port });
  }

  /** `pgw.example.com`, dialling a TCP port. */
  async function client(port: number, tcpOptions = {}, transportOptions = {}, handler: any = cca) {
    const pgw = await service('pgw.example.com', handler);
    await pgw.addTransport({ connect: tcp({ host, port, ...tcpOptions }), ...transportOptions });
    return pgw;
  }

  return { ...node, service, server, client };
}

export const resultOf = async (service: any, more = {}, options = {}) =>
  (await service.call('cc', 'CCR', ccr(more), options)).msg['Result-Code'];

/** An AVP that makes a message about `bytes` longer. */
export const padding = (bytes: number) => ({ AVP: [{ code: 99_999, data: Buffer.alloc(bytes, 7) }] });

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

export async function freePort() {
  const server = net.createServer().listen(0, host);
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  return port;
}
