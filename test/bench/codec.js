// The CPU time of the codec beside that of Erlang/OTP's, on the same bytes.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codecFor, Origin } from '../../dist/dictionaries/codec/index.js';
import creditControl from '../../dist/dictionaries/generated/credit-control.js';
import ro from '../../dist/dictionaries/generated/ro.js';
import { cca, ccr, roCcr } from './codec-messages.js';
import { cpuMicroseconds } from './orders.js';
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

/**
 * CCR, CCA and the groups that `packets` use, each with its whole grammar, as a dictionary file for OTP.
 * Groups that do not occur become OctetStrings, which saves OTP a minute of compiling.
 */
function dictionaryFile({ id, avps, messages }, packets) {
  const namesIn = (list) => list.flatMap((avp) => [avp.name, ...namesIn(avp.avps ?? [])]);
  const used = new Set(packets.flatMap((packet) => namesIn(packet.avps)));
  const groups = avps.filter(({ name, rules }) => rules && used.has(name));
  const commands = messages.filter(({ code }) => code === 272);
  const listed = new Set([...groups, ...commands].flatMap(({ rules }) => rules.map(({ name }) => name)));
  const kept = avps.filter(({ name }) => listed.has(name));
  const brackets = { fixed: '<>', required: '{}', optional: '[]' };
  const rule = ({ name, kind, min, max }) =>
    `${max === 1 ? '' : `${min || ''}*${max ?? ''}`} ${brackets[kind][0]} ${name} ${brackets[kind][1]}`;
  const grammar = ({ name, rules }, header) => `${name} ::= < ${header} >\n${rules.map(rule).join('\n')}`;
  const typeOf = ({ name, type, values }) => {
    if (!used.has(name)) return 'OctetString';
    // OTP takes no value at all for an Enumerated that lists none.
    return type === 'Enumerated' && !values ? 'Integer32' : type;
  };
  const flagsOf = ({ flags }) => `${flags & 0x80 ? 'V' : ''}${flags & 0x40 ? 'M' : ''}` || '-';
  return [
    `@name bench @id ${id} @avp_types`,
    ...kept.map((avp) => `'${avp.name}' ${avp.code} ${typeOf(avp)} ${flagsOf(avp)}`),
    ...kept.filter((avp) => avp.vendorId).map((avp) => `@avp_vendor_id ${avp.vendorId} '${avp.name}'`),
    '@messages',
    ...commands.map((each) => grammar(each, `Diameter Header: 272${each.flags & 0x80 ? ', REQ' : ''}, PXY`)),
    '@grouped',
    ...groups.map((each) => grammar(each, `AVP Header: ${each.code}`)),
    ...kept
      .filter(({ name, values }) => values && used.has(name))
      .map(
        ({ name, values }) =>
          `@enum '${name}' ${values.map(([, value], index) => `V${index} ${value}`).join(' ')}`,
      ),
  ].join('\n');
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
