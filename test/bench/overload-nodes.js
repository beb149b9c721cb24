// Usage: node overload-nodes.js server cpu|pool | load PORT | client PORT
// The processes of the row `overload`. `load` writes to a bare socket, and `client` is this stack with DOIC.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDiameter, decode, encode, tcp } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { ccr } from './codec-messages.js';
import { serveOrders } from './orders.js';

const CPU_MILLISECONDS = 0.25;
const POOL = { connections: 20, milliseconds: 5 };
/** Enough to keep either handler busy, and too few to wait for the target delay. */
const WINDOW = 192;

const [role, argument] = process.argv.slice(2);
const identity = (host) => ({ 'Origin-Host': host, 'Origin-Realm': host.slice(host.indexOf('.') + 1) });
const loopback = (port) => tcp({ host: '127.0.0.1', port: Number(port) });
const answerTo = ({ msg }) => ({
  'Result-Code': 2001,
  'CC-Request-Type': msg['CC-Request-Type'],
  'CC-Request-Number': msg['CC-Request-Number'],
});

let free = POOL.connections;
const queued = [];
const handlers = {
  cpu(request) {
    for (const until = performance.now() + CPU_MILLISECONDS; performance.now() < until; );
    return answerTo(request);
  },
  async pool(request) {
    if (free > 0) free--;
    else await new Promise((resolve) => queued.push(resolve));
    await sleep(POOL.milliseconds);
    if (queued.length > 0) queued.shift()();
    else free++;
    return answerTo(request);
  },
};

/** `send(done)` sends one request, and calls `done` with its Result-Code. */
const ordersFor = (send) => ({
  async capacity(settle, seconds) {
    let [served, running] = [0, true];
    const done = (code) => {
      if (code === 2001) served++;
      if (running) send(done);
    };
    for (let count = 0; count < WINDOW; count++) send(done);
    await sleep(1000 * settle);
    const [before, began] = [served, performance.now()];
    await sleep(1000 * seconds);
    const perSecond = (1000 * (served - before)) / (performance.now() - began);
    running = false;
    await sleep(200);
    return { perSecond };
  },
  /** Sends at fixed rates, one after another. A request's time counts from when it was due. */
  async offer(phases) {
    const records = [];
    for (const [rate, settle, seconds] of phases) {
      const record = { seconds, times: [], notServed: 0, notServedAtFirst: 0 };
      records.push(record);
      const began = performance.now();
      const total = rate * (settle + seconds);
      for (let sent = 0; sent < total; await sleep(1)) {
        for (const now = performance.now(); sent < total && began + (1000 * sent) / rate <= now; sent++) {
          const due = began + (1000 * sent) / rate;
          const counts = sent >= rate * settle;
          const tally = counts ? 'notServed' : 'notServedAtFirst';
          record[tally]++;
          send((code) => {
            if (code !== 2001) return;
            record[tally]--;
            if (counts) record.times.push(performance.now() - due);
          });
        }
      }
    }
    await sleep(1000);
    const results = records.map(({ seconds, times, ...counts }) => ({
      perSecond: times.length / seconds,
      p99: 1000 * (times.sort((a, b) => a - b)[Math.floor(0.99 * times.length)] ?? Number.MAX_SAFE_INTEGER),
      ...counts,
    }));
    return { results };
  },
});

function resultCodeOf(bin) {
  for (let at = 20; at < bin.length; at += (bin.readUIntBE(at + 5, 3) + 3) & ~3)
    if (bin.readUInt32BE(at) === 268) return bin.readUInt32BE(at + 8);
  throw new Error('An answer has no Result-Code');
}

const roles = {
  async server() {
    const service = await createDiameter().startService('server', {
      capabilities: identity('server.example.net'),
      applications: { cc: { dictionary: creditControl, handleRequest: { CCR: handlers[argument] } } },
      overload: 'shed',
      doic: { reportTo: ['client.example.com'] },
    });
    const { address } = await service.addTransport({ listen: loopback(0) });
    await serveOrders({ port: address.port }, {});
  },
  async load() {
    const own = identity('load.example.com');
    const socket = connect({ host: '127.0.0.1', port: Number(argument), noDelay: true });
    const capabilities = { 'Host-IP-Address': ['127.0.0.1'], 'Vendor-Id': 0, 'Product-Name': 'load' };
    socket.write(encode(base, 'CER', { ...own, ...capabilities, 'Auth-Application-Id': [4] }).bin);
    const [cea] = await once(socket, 'data');
    if (decode(base, cea).msg['Result-Code'] !== 2001) throw new Error('The server refused the CER');
    const template = encode(creditControl, 'CCR', { ...ccr, ...own }).bin;
    const pending = new Map();
    let [id, rest] = [0, Buffer.alloc(0)];
    socket.on('data', (chunk) => {
      rest = Buffer.concat([rest, chunk]);
      while (rest.length >= 4 && rest.length >= rest.readUIntBE(1, 3)) {
        const bin = rest.subarray(0, rest.readUIntBE(1, 3));
        rest = rest.subarray(bin.length);
        if (bin[4] & 0x80) continue;
        const done = pending.get(bin.readUInt32BE(12));
        if (!pending.delete(bin.readUInt32BE(12))) throw new Error('An answer matches no request');
        done(resultCodeOf(bin));
      }
    });
    const send = (done) => {
      const bin = Buffer.from(template);
      pending.set(++id, done);
      bin.writeUInt32BE(id, 12);
      bin.writeUInt32BE(id, 16);
      if (!socket.writableCorked) {
        socket.cork();
        process.nextTick(() => socket.uncork());
      }
      socket.write(bin);
    };
    await serveOrders({}, ordersFor(send));
  },
  async client() {
    const service = await createDiameter().startService('client', {
      capabilities: identity('client.example.com'),
      applications: { cc: { dictionary: creditControl } },
      doic: { reactTo: ['server.example.net'] },
    });
    await service.addTransport({ connect: loopback(argument) });
    await service.waitForPeer();
    const { 'Origin-Host': _host, 'Origin-Realm': _realm, 'Destination-Host': _server, ...fields } = ccr;
    const send = (done) =>
      service.call('cc', 'CCR', fields).then(
        ({ msg }) => done(msg['Result-Code']),
        ({ code }) => done(code),
      );
    await serveOrders({}, ordersFor(send));
  },
};
await roles[role]();
