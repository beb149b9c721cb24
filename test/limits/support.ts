import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createDiameter, decode, Framer, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { avp } from '../codec/wire.js';
import { cer } from './wire.js';

export const MB = 2 ** 20;
const MOST_RSS_MB = 512;
const SERVER = fileURLToPath(new URL('server.js', import.meta.url));

/** A peer that sends whatever it is told to. */
class RoughPeer {
  received: Buffer[] = [];
  socket: net.Socket;

  constructor(port: number) {
    const send = (event: any) => this.received.push(event.message);
    const framer = new Framer({ maxMessageLength: 0xffffff, parent: { send } });
    this.socket = net.connect({ host: '127.0.0.1', port });
    this.socket.on('error', () => {}).on('data', (chunk) => framer.push(chunk));
    onTestFinished(() => void this.socket.destroy());
  }

  async ask(request: Buffer) {
    this.socket.write(request);
    while (this.received.length === 0) await once(this.socket, 'data');
    return decode(creditControl, this.received.shift()!) as any;
  }

  /** Writes until `most` bytes have gone or the server stops reading. Gives the bytes written. */
  async flood(bytes: Buffer, most: number) {
    let written = 0;
    for (; written < most && !this.socket.destroyed; written += bytes.length) {
      const sent = new Promise((resolve) => this.socket.write(bytes, () => resolve(true)));
      if (!(await Promise.race([sent, sleep(1500, false)]))) break;
    }
    return written;
  }
}

/** Calls without a break. Gives a check that makes one more call, and fails if any has not succeeded. */
async function goodPeer(port: number) {
  const diameter = createDiameter({ logger: pino({ level: 'silent' }) });
  const service = await diameter.startService('good', {
    capabilities: { 'Origin-Host': 'good.example.com', 'Origin-Realm': 'example.com' },
    applications: { cc: { dictionary: creditControl } },
  });
  await service.addTransport({ connect: tcp({ host: '127.0.0.1', port }) });
  await service.waitForPeer({ timeout: 30_000 });
  const request = {
    'Session-Id': 'quick',
    'Destination-Realm': 'example.net',
    'Service-Context-Id': 'test@example.net',
    'CC-Request-Type': 1,
    'CC-Request-Number': 0,
  };
  const outcomes = new Set();
  const call = () =>
    service.call('cc', 'CCR', request, { timeout: 20_000 }).then(
      ({ msg }) => outcomes.add(msg['Result-Code']),
      (error) => outcomes.add(error.code),
    );
  const timer = setInterval(call, 20);
  onTestFinished(() => {
    clearInterval(timer);
    return diameter.stop();
  });
  return async () => {
    await call();
    expect([...outcomes]).toEqual([2001]);
  };
}

/** A server process with a 256 MB heap, and a well-behaved peer that keeps calling it. */
export async function server(options: object = {}, descriptors = '"$(ulimit -n)"') {
  const node = [process.execPath, '--max-old-space-size=256', '--expose-gc', SERVER, JSON.stringify(options)];
  const child = spawn('sh', ['-c', `ulimit -n ${descriptors} && exec "$@"`, 'sh', ...node], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  onTestFinished(() => void child.kill());
  const ended = once(child, 'exit').then((how) => Promise.reject(new Error(`The server ended: ${how}`)));
  const reply = async () => (await Promise.race([ended, once(child, 'message')]))[0];
  const port = await reply();
  const checkGoodPeer = await goodPeer(port);
  const report = (order: object) => {
    child.send(order, () => {});
    return reply();
  };
  let peers = 0;
  return {
    dial: () => new RoughPeer(port),
    async open(host = `rough${++peers}.example.com`) {
      const peer = new RoughPeer(port);
      expect((await peer.ask(cer(host))).bin.includes(avp(268, 2001))).toBe(true);
      return peer;
    },
    /** Checks that the server and its good peer came through, and gives its report. It obeys `order` first. */
    async unharmed(order = {}) {
      const figures = await report(order);
      await checkGoodPeer();
      expect(figures.peakRss).toBeLessThan(MOST_RSS_MB);
      return figures;
    },
  };
}
