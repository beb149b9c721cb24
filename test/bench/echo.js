// The limit for any stack on Node.js: it frames requests, and copies their identifiers into a ready-made answer.
// It is also the upstream server of the clients and relays, so that it takes little of the machine from them.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { encode } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { cca } from './codec-messages.js';
import { serveOrders } from './orders.js';

const HEADER = 20;
const CAPABILITIES_EXCHANGE = 257;
const CREDIT_CONTROL = 272;
const CC_REQUEST_NUMBER = 415;

const lengthAt = (bytes, at) => bytes.readUInt32BE(at) & 0xffffff;
const avpEnd = (bytes, at) => at + ((lengthAt(bytes, at + 4) + 3) & ~3);

function requestNumberAt(bytes, firstAvp) {
  let at = firstAvp;
  while (bytes.readUInt32BE(at) !== CC_REQUEST_NUMBER) at = avpEnd(bytes, at);
  return at + 8;
}

const identity = { 'Origin-Host': 'server.example.net', 'Origin-Realm': 'example.net' };
const { bin: template } = encode(creditControl, {
  name: 'CCA',
  msg: { ...cca, ...identity, 'Session-Id': 'x', 'Auth-Application-Id': 4 },
});
const afterSessionId = template.subarray(avpEnd(template, HEADER));
const numberOffset = requestNumberAt(afterSessionId, 0);

function avp(code, value, flags = 0x40) {
  const data =
    typeof value === 'number' ? Buffer.from(value.toString(16).padStart(8, '0'), 'hex') : Buffer.from(value);
  const bytes = Buffer.alloc((data.length + 11) & ~3);
  bytes.writeUInt32BE(code, 0);
  bytes.writeUInt32BE(flags * 2 ** 24 + 8 + data.length, 4);
  data.copy(bytes, 8);
  return bytes;
}

/** A CEA, DWA or DPA. */
function baseAnswer(header, host) {
  const avps = [avp(268, 2001), avp(264, host), avp(296, 'example.net')];
  if (lengthAt(header, 4) === CAPABILITIES_EXCHANGE)
    avps.push(avp(257, [0, 1, 127, 0, 0, 1]), avp(266, 0), avp(269, 'echo', 0), avp(258, 4));
  const answer = Buffer.concat([header, ...avps]);
  answer.writeUIntBE(answer.length, 1, 3);
  answer[4] = 0;
  return answer;
}

/** Writes the CCA for the CCR at `at`, and returns where it ends. */
function writeAnswer(input, at, output, start) {
  let tail = start;
  // For so few bytes, a loop is faster than copy().
  for (let from = at, last = avpEnd(input, at + HEADER); from < last; ) output[tail++] = input[from++];
  const end = tail + afterSessionId.length;
  output.set(afterSessionId, tail);
  output.writeUInt32BE(input.readUInt32BE(requestNumberAt(input, at + HEADER)), tail + numberOffset);
  output.writeUIntBE(end - start, start + 1, 3);
  output[start + 4] &= 0x7f;
  return end;
}

// The echo makes so little garbage that dead read buffers would pile up, so it collects them itself.
setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
const COLLECT_AFTER = 4 * 2 ** 20;
// glibc gives freed pages back and faults them in again, which took 3/4 of the echo's time. It keeps up to twice
// the largest mapped block that has been freed (mallopt(3), M_MMAP_THRESHOLD), so one is freed here.
Buffer.allocUnsafeSlow(30 * 2 ** 20);
collect();

let uncollected = 0;
let peers = 0;
let holdUntil = 0;
let held = [];
let heldAnswers = 0;

function release() {
  for (const [socket, answers] of held) socket.write(answers);
  held = [];
  heldAnswers = 0;
}

const server = createServer({ noDelay: true }, (socket) => {
  const host = `server${peers++}.example.net`;
  let rest;
  socket.on('error', () => socket.destroy());
  socket.on('data', (chunk) => {
    const input = rest ? Buffer.concat([rest, chunk]) : chunk;
    // An answer is shorter than its request.
    const output = Buffer.allocUnsafe(input.length);
    let [at, end] = [0, 0];
    for (
      ;
      at + HEADER <= input.length && at + lengthAt(input, at) <= input.length;
      at += lengthAt(input, at)
    ) {
      if (lengthAt(input, at + 4) === CREDIT_CONTROL) {
        end = writeAnswer(input, at, output, end);
        heldAnswers++;
      } else socket.write(baseAnswer(input.subarray(at, at + HEADER), host));
    }
    rest = at < input.length ? input.subarray(at) : undefined;
    if (end > 0) held.push([socket, output.subarray(0, end)]);
    if (heldAnswers >= holdUntil) release();
    uncollected += chunk.length;
    if (uncollected < COLLECT_AFTER) return;
    uncollected = 0;
    collect({ type: 'minor' });
  });
});
await once(server.listen({ host: '127.0.0.1', port: 0, backlog: 4096 }), 'listening');

await serveOrders(
  { port: server.address().port },
  {
    /** Answers are kept back until there are `count` of them. */
    hold(count) {
      holdUntil = count;
      release();
    },
  },
);
