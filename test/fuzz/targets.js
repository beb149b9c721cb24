/** Each target makes an input from a seeded source, and checks it. A check gives the kind of outcome, or throws. */
import assert from 'node:assert/strict';
import { Framer } from '../../dist/actors/transport/framer.js';
import { Codec } from '../../dist/dictionaries/codec/codec.js';
import * as wire from '../../dist/dictionaries/codec/index.js';
import base from '../../dist/dictionaries/generated/base.js';
import { HexError, parseHex } from '../../dist/src/cli/hex.js';
import {
  DictionaryError,
  flatten,
  format,
  generate,
  loadDictionary,
  parse,
} from '../../dist/src/compiler.js';
import { chance } from '../simulation/chance.js';
import { capture, reassembly } from './captures.js';
import { mutateBytes, mutateText } from './mutate.js';
import { applications, DIA, messages, printed, XML } from './samples.js';

const origin = new wire.Origin('server.example.net', 'example.net');
const DECODE_ERRORS = [3001, 3007, 3008, 3009, 5001, 5004, 5005, 5008, 5009, 5011, 5012, 5014, 5015];

/** Damaged, but framed as the framer would pass it on. */
function damaged(valid, random) {
  const bin = mutateBytes(valid, random);
  if (bin.length < 20) return valid;
  bin.writeUIntBE(bin.length, 1, 3);
  return bin;
}

/** What a stream holds, up to its first impossible length: each message, or the length of one that is too long. */
function framesOf(stream, maxLength) {
  const frames = [];
  for (let at = 0; at + 4 <= stream.length; ) {
    const length = stream.readUIntBE(at + 1, 3);
    if (length < 20) return { frames, isLost: true };
    if (length > maxLength) frames.push(length);
    else if (at + length <= stream.length) frames.push(stream.subarray(at, at + length));
    at += length;
  }
  return { frames, isLost: false };
}

const framer = {
  make(random) {
    const some = Array.from({ length: 1 + random.below(5) }, () => random.pick(messages));
    return Buffer.concat(some.map((bin) => (random.oneIn(3) ? mutateBytes(bin, random) : bin)));
  },
  check(stream, { pick, below }) {
    const maxMessageLength = pick([300, 65_536, 0xffffff]);
    const got = [];
    const send = (event) => got.push(event.message ?? event.length);
    const framer = new Framer({ maxMessageLength, parent: { send } });
    const most = pick([3, 30, 3000]);
    for (let at = 0; at < stream.length; ) at += framer.push(stream.subarray(at, at + 1 + below(most)));
    const { frames, isLost } = framesOf(stream, maxMessageLength);
    assert.deepEqual(isLost ? got.slice(0, frames.length) : got, frames);
    framer.flush();
    assert(!framer.isPartial);
    return isLost ? 'lost' : 'framed';
  },
};

const OPTION_SETS = [
  {},
  { strictMbit: true },
  { decodeFormat: 'list' },
  { decodeFormat: 'none' },
  { stringDecode: false, strictMbit: false },
  { strictArities: false },
  { maxGroupDepth: 1, maxAvps: 30, maxErrors: 2 },
];
const decoderCases = applications.flatMap(({ dictionary, messages }) =>
  OPTION_SETS.map((options) => ({
    messages,
    specialised: new Codec(dictionary, options, true),
    general: new Codec(dictionary, options, false),
  })),
);

const decoders = {
  make(random) {
    const which = random.below(decoderCases.length);
    return { which, bin: damaged(random.pick(decoderCases[which].messages), random) };
  },
  check({ which, bin }) {
    const { specialised, general } = decoderCases[which];
    const [packet, expected] = [specialised.decode(bin), general.decode(bin)];
    assert.deepEqual(
      [packet.name, packet.msg, packet.errors],
      [expected.name, expected.msg, expected.errors],
    );
    assert(Array.isArray(packet.avps));
    for (const { code } of packet.errors) assert(DECODE_ERRORS.includes(code), `undocumented error ${code}`);
    const [error] = packet.errors;
    if (!error) return 'valid';
    const answer = specialised.encodeError(packet, origin, error.code, { failedAvp: error.avp });
    assert.equal(wire.resultCodeOf(answer), error.code);
    return error.code;
  },
};

/** What no rule accepts: a fault in the header, a message whose AVPs cannot be told apart, and too many AVPs. */
const isBeyondRules = ({ code, path, message }) =>
  path.length === 0 || (code === 5014 && path.length === 1 && message.includes('beyond the end'));

/** The rules come from one damaged message, and must accept it. They are then tried on another. */
const tolerate = {
  make(random) {
    const which = random.below(decoderCases.length);
    const valid = random.pick(decoderCases[which].messages);
    const bin = damaged(valid, random);
    return { which, bin, other: damaged(random.pick([valid, bin]), random) };
  },
  check({ which, bin, other }) {
    const { specialised, general } = decoderCases[which];
    const refused = specialised.decode(bin);
    const rules = wire.toleranceFor(refused);
    assert.match(wire.formatRules(rules), /^[ -~]+$/);
    const tolerance = wire.compileTolerance(rules, [specialised.dictionary, base], 'tolerate');
    for (const each of [bin, other]) {
      const [packet, expected] = [specialised, general].map((codec) => {
        const decoded = codec.decodeAnswer(each, undefined, tolerance);
        return [decoded.name, decoded.msg, decoded.errors, wire.toleratedIn(decoded)];
      });
      assert.deepEqual(packet, expected);
    }
    const { errors } = specialised.decode(bin, undefined, tolerance);
    if (errors.length === 0) return refused.errors.length === 0 ? 'valid' : 'tolerated';
    const { maxErrors } = specialised.context.options;
    assert(errors.length === maxErrors || errors.some(isBeyondRules), `no rule for: ${errors[0].message}`);
    return 'refused';
  },
};

const scan = {
  make: (random) => damaged(random.pick(messages), random),
  check(bin) {
    const { error, routeRecords, destinationRealm } = wire.scanRouting(bin);
    const resultCode = wire.resultCodeOf(bin);
    assert(resultCode === undefined || resultCode === resultCode >>> 0);
    if (error) {
      assert([5004, 5014].includes(error.code), `undocumented error ${error.code}`);
      return error.code;
    }
    assert.equal(wire.findText(bin, wire.AvpCode.destinationRealm), destinationRealm);
    const relayed = wire.scanRouting(wire.withRouteRecord(bin, 'relay.example.net'));
    assert.deepEqual(
      [relayed.error, relayed.routeRecords],
      [undefined, [...routeRecords, 'relay.example.net']],
    );
    return 'valid';
  },
};

/** Whatever compiles must survive formatting and flattening. */
export function checkCompiler(bytes) {
  try {
    generate(bytes);
  } catch (thrown) {
    if (thrown instanceof DictionaryError && thrown.problems.length > 0) return 'refused';
    throw thrown;
  }
  const parsed = parse(bytes);
  assert.deepEqual(parse(format(parsed)), parsed);
  const dataOf = (source) => JSON.parse(JSON.stringify(loadDictionary(source)));
  assert.deepEqual(dataOf(format(flatten(bytes))), dataOf(bytes));
  return 'valid';
}

const compiler = (valid) => ({
  make: (random) => Buffer.from(mutateText(valid, random)),
  check: checkCompiler,
});

const hexSamples = messages.slice(0, 24).flatMap(printed);
const hex = {
  make: (random) => mutateText(random.pick(hexSamples), random),
  check(text) {
    try {
      const blocks = parseHex(text);
      assert(blocks.length > 0 && blocks.every((block) => Buffer.isBuffer(block) && block.length > 0));
      return 'valid';
    } catch (thrown) {
      if (thrown instanceof HexError) return 'refused';
      throw thrown;
    }
  },
};

export const targets = {
  framer,
  decoders,
  tolerate,
  scan,
  dia: compiler(DIA),
  xml: compiler(XML),
  hex,
  capture,
  reassembly,
};

/** Runs the case that a seed stands for, and gives the kind of its outcome. */
export function runCase(name, seed) {
  const random = chance(seed);
  const input = targets[name].make(random);
  try {
    return targets[name].check(input, random);
  } catch (cause) {
    const shown = typeof input === 'string' ? JSON.stringify(input) : (input.bin ?? input).toString('hex');
    throw new Error(`${name} fails at seed ${seed}: ${shown.slice(0, 4000)}`, { cause });
  }
}
