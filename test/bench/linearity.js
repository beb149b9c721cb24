// CPU time and memory at a usual size and at ten times that. Linear is a ratio near 10; quadratic, near 100.
import { createDiameter, decode, encode, Framer, memory } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { liveBytes } from './orders.js';

const ROUNDS = 7;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const REQUEST = {
  'Session-Id': 'client.example.com;1',
  'Origin-Host': 'client.example.com',
  'Origin-Realm': 'example.com',
  'Destination-Realm': 'example.net',
  'Auth-Application-Id': 4,
  'Service-Context-Id': '32251@3gpp.org',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
};
const ccr = (more) => ({ name: 'CCR', msg: { ...REQUEST, ...more } });
const withGroups = (count) =>
  ccr({
    'Multiple-Services-Credit-Control': times(count, (index) => ({
      'Rating-Group': index,
      'Used-Service-Unit': [{ 'CC-Time': index }],
    })),
  });
const capabilities = (host) => ({ 'Origin-Host': host, 'Origin-Realm': 'example.net' });

/** A server that answers nothing, and `connections` clients of it with `calls` pending between them. */
async function network(connections, calls) {
  const diameter = createDiameter();
  const wire = memory();
  const start = (name, cc) =>
    diameter.startService(name, {
      capabilities: capabilities(`${name}.example.net`),
      applications: { cc: { dictionary: creditControl, ...cc } },
      restrictConnections: false,
    });
  let received = 0;
  const handleRequest = () => new Promise(() => received++);
  await (await start('server', { handleRequest })).addTransport({ listen: wire });
  const client = await start('client');
  await client.addTransport({ connect: wire, poolSize: connections });
  while (diameter.serviceInfo('client').connections.length < connections) await new Promise(setImmediate);
  await client.waitForPeer();
  times(calls, () => client.call('cc', 'CCR', REQUEST, { timeout: 60_000 }).catch(() => {}));
  while (received < calls) await new Promise(setImmediate);
  return diameter;
}

/** Each takes a size, and gives the work to measure. What the work returns is kept while memory is read. */
const CASES = [
  [
    'decode: groups in a message',
    20,
    (size) => {
      const { bin } = encode(creditControl, withGroups(size));
      return () => times(500, () => decode(creditControl, bin));
    },
  ],
  [
    'decode: unknown AVPs in a message',
    50,
    (size) => {
      const { bin } = encode(
        creditControl,
        ccr({ AVP: times(size, () => ({ code: 999_999, data: Buffer.alloc(8) })) }),
      );
      return () => times(200, () => decode(creditControl, bin));
    },
  ],
  [
    'encode: groups in a message',
    20,
    (size) => {
      const message = withGroups(size);
      return () => times(500, () => encode(creditControl, message).bin);
    },
  ],
  [
    'frame: bytes in a message that comes 100 at a time',
    20_000,
    (size) => {
      const { bin } = encode(creditControl, ccr({ 'User-Name': 'x'.repeat(size) }));
      return () => {
        const framed = [];
        const framer = new Framer({
          maxMessageLength: 0xffffff,
          parent: { send: (event) => framed.push(event) },
        });
        for (let count = 0; count < 100; count++)
          for (let at = 0; at < bin.length; at += 100) framer.push(bin.subarray(at, at + 100));
        return framed;
      };
    },
  ],
  ['pending calls', 1000, (size) => () => network(1, size)],
  ['connections', 100, (size) => () => network(size, 0)],
];

async function once(work) {
  const before = liveBytes();
  const began = process.cpuUsage();
  const kept = await work();
  const { user, system } = process.cpuUsage(began);
  const megabytes = (liveBytes() - before) / 2 ** 20;
  await kept.stop?.();
  return { milliseconds: (user + system) / 1000, megabytes };
}

async function measure(work) {
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push(await once(work));
  const median = (key) => rounds.map((round) => round[key]).toSorted((a, b) => a - b)[ROUNDS >> 1];
  return { milliseconds: median('milliseconds'), megabytes: median('megabytes') };
}

export async function benchmarkLinearity() {
  const figures = {};
  for (const [name, size, prepare] of CASES) {
    // The large size goes first, so that the small one does not pay for warming up.
    const large = await measure(prepare(10 * size));
    const usual = await measure(prepare(size));
    figures[name] = {
      size,
      'time at 10 ×': large.milliseconds / usual.milliseconds,
      'memory at 10 ×': large.megabytes / usual.megabytes,
    };
  }
  return figures;
}
