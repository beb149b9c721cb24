/** A server under load on virtual time. Its handlers' CPU time moves the clock, and its peers are never late. */
import { defineTransport } from 'diameter-actors';
import { VirtualClock } from 'diameter-actors/testing';
import { cca, network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

/** Requests a second, for both kinds of handler. */
export const CAPACITY = 500;

export class BusyClock extends VirtualClock {
  /** Holds the thread: no timer fires and nothing is read. */
  work(milliseconds: number) {
    (this as any).time += milliseconds;
  }

  /** As in Node, what became due in the meantime comes first. */
  override defer(callback: () => void) {
    this.setTimer(callback, 0);
  }

  sleep(milliseconds: number) {
    return new Promise<void>((resolve) => this.setTimer(resolve, milliseconds));
  }
}

export function seeded(seed = 1) {
  return () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  };
}

export const cpuBound = (clock: BusyClock) => () => clock.work(1000 / CAPACITY);

/** Each request holds one of the pool's connections for about `hold` milliseconds. */
export function poolBound(clock: BusyClock, hold = 10) {
  const freeAt = new Array((CAPACITY * hold) / 1000).fill(0);
  const random = seeded(7);
  return () => {
    const first = freeAt.indexOf(Math.min(...freeAt));
    freeAt[first] = Math.max(clock.now(), freeAt[first]) + hold * (0.5 + random());
    return clock.sleep(freeAt[first] - clock.now());
  };
}

export const handlerOf = (work: () => unknown) => ({
  handleRequest: {
    CCR(request) {
      const pending = work();
      return pending instanceof Promise ? pending.then(() => cca(request)) : cca(request);
    },
  },
});

interface Outcome {
  peer: number;
  kind: number;
  sentAt: number;
  answeredAt?: number;
  refused?: boolean;
}

export interface Stream {
  perSecond: number;
  /** Which of them send it, in turn. Defaults to the first. */
  peers?: number[];
  avps?: object;
}

export async function loaded(makeWork: (clock: BusyClock) => () => unknown, options = {}, peers = 1) {
  const clock = new BusyClock();
  const net = network({ clock });
  const server = await net.service('server.example.net', handlerOf(makeWork(clock)), {
    overload: 'shed',
    ...options,
  });
  const outcomes: Outcome[] = [];
  const ends: any[] = [];
  const base: number[] = [];
  let listener: any;
  const listen = (context) => {
    listener = context;
    return { close() {} };
  };
  await server.addTransport({ listen: defineTransport({ name: 'load', listen }), dpaTimeout: 0 });
  for (let index = 0; index < peers; index++) {
    const raw = new RawPeer(clock, `p${index}.example.com`);
    listener.accept((self) => {
      ends[index] = self;
      self.parent.send({ type: 'diameter.connected' });
      self.parent.send({ type: 'diameter.recv', message: raw.request('CER', raw.capabilities()) });
      return ({ type, message }) => {
        if (type === 'diameter.close') self.exit();
        if (type !== 'diameter.send') return;
        if (message.readUInt32BE(8) === 0) return void base.push(message.readUIntBE(5, 3));
        const outcome = outcomes[message.readUInt32BE(12)]!;
        if (outcome.answeredAt !== undefined) throw new Error('A request was answered twice');
        Object.assign(outcome, { answeredAt: clock.now(), refused: (message[4] & 0x20) !== 0 });
      };
    });
  }
  await clock.advance();

  const template = (avps = {}) => new RawPeer(clock).ccr(avps);
  function send(bin: Buffer, peer = 0, kind = 0, sentAt = clock.now()) {
    const message = Buffer.from(bin);
    message.writeUInt32BE(outcomes.push({ peer, kind, sentAt }) - 1, 12);
    ends[peer].parent.send({ type: 'diameter.recv', message });
  }

  /** Offers these streams, with Poisson arrivals. Gives the requests of that time; their answers may come later. */
  async function offer(milliseconds: number, ...streams: Stream[]) {
    const [first, began] = [outcomes.length, clock.now()];
    const random = seeded(first + 12_345);
    const states = streams.map((each) => ({ ...each, bin: template(each.avps), due: began, sent: 0 }));
    const read = () => {
      const now = Math.min(clock.now(), began + milliseconds);
      for (const [kind, each] of states.entries()) {
        for (; each.due < now; each.due -= (1000 * Math.log(random())) / each.perSecond)
          send(each.bin, each.peers?.[each.sent++ % each.peers.length], kind, each.due);
      }
      if (now < began + milliseconds) clock.setTimer(read, 4);
    };
    read();
    await clock.advance(milliseconds);
    // A handler may have held the thread past the last read.
    read();
    return outcomes.slice(first);
  }

  function burst(count: number, avps = {}, peer = 0) {
    const bin = template(avps);
    for (let left = count; left > 0; left--) send(bin, peer);
    return outcomes.slice(-count);
  }

  return { ...net, clock, server, offer, burst, ends, base };
}

export const served = (outcomes: Outcome[]) => outcomes.filter(({ refused }) => refused === false);
export const refused = (outcomes: Outcome[]) => outcomes.filter((each) => each.refused);

export function p99(outcomes: Outcome[]) {
  const times = outcomes.map(({ sentAt, answeredAt = Number.POSITIVE_INFINITY }) => answeredAt - sentAt);
  return times.sort((a, b) => a - b)[Math.floor(0.99 * times.length)];
}
