// The CPU time of the codec beside that of Erlang/OTP's, on the same bytes.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codecFor, Origin } from '../../dist/dictionaries/codec/index.js';
import creditControl from '../../dist/dictionaries/generated/credit-control.js';
import ro from '../../dist/dictionaries/generated/ro.js';
import { cca, ccr, roCcr } from './codec-messages.js';
import { cpuMicroseconds } from './orders.js';
import { dictionaryFile } from './otp-dictionary.js';
import { hasErlang, here, interleave, start } from './processes.js';

/** The CPU time of one sample. */
const MILLISECONDS = 150;
const origin = new Origin('server.example.net', 'example.net');

/** The CPU time of one call, with that of the garbage collector's threads. */
function measure(action) {
  const results = new Array(64);
  const began = cpuMicroseconds();
  let count = 0;
  while (cpuMicroseconds() - began < MILLISECONDS * 1000) {
    // Results are kept for a while, so that the compiler cannot skip making them.
    for (const end = count + 2000; count < end; count++) results[count & 63] = action();
  }
  return { cpu: (cpuMicroseconds() - began) / count };
}

/** OTP, ready to decode the first packet and to encode each other. Undefined without Erlang. */
async function startOtpCodec(dictionary, packets) {
  if (!hasErlang) return undefined;
  const folder = mkdtempSync(join(tmpdir(), 'codec-bench-'));
  try {
    const file = join(folder, 'bench.dia');
    writeFileSync(file, dictionaryFile(dictionary, packets));
    const hex = packets.map(({ bin }) => bin.toString('hex'));
    return await start('escript', [here('codec.escript'), file, ...hex]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** `{ name, bytes, cpu, otpCpu }` for each operation. */
export async function benchmarkCodec() {
  const rows = [];
  for (const [label, dictionary, request] of [
    ['Credit-Control', creditControl, ccr],
    ['Ro', ro, roCcr],
  ]) {
    const codec = codecFor(dictionary);
    const encodeRequest = () => codec.encodeRequest('CCR', request, origin, 1, 1);
    const packet = codec.decode(encodeRequest());
    const encodeAnswer = () => codec.encodeAnswer(packet, 'CCA', cca, origin);
    const operations = [
      [`decode ${label} CCR`, () => codec.decode(packet.bin), packet],
      [`encode ${label} CCR`, encodeRequest, packet],
      [`encode ${label} CCA`, encodeAnswer, codec.decode(encodeAnswer())],
    ];
    const packets = operations.map(([, , each]) => each);
    const [fault] = packets.flatMap(({ errors }) => errors);
    if (fault) throw new Error(`A ${label} message does not decode: ${fault.message}`);
    const theirs = await startOtpCodec(dictionary, packets);
    for (const [index, [name, action, { bin }]] of operations.entries()) {
      const { ours, otp } = await interleave({
        ours: () => measure(action),
        otp: theirs && (() => theirs.order('measure', index, MILLISECONDS)),
      });
      rows.push({ name, bytes: bin.length, cpu: ours.cpu, otpCpu: otp?.cpu });
    }
  }
  return rows;
}
