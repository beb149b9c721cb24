import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { findMessages } from '../../src/cli/find-messages.js';
import { HexError, parseHex } from '../../src/cli/hex.js';
import { segment } from './replay-support.js';
import { ccrBytes } from './support.js';

const pairs = (bytes: Buffer) => bytes.toString('hex').match(/../g) ?? [];
const ascii = (bytes: Buffer) => bytes.toString('latin1').replace(/[^ -~]/g, '.');
const offset = (at: number, digits: number) => at.toString(16).padStart(digits, '0');
const rows = (bytes: Buffer, size: number, row: (part: Buffer, at: number) => string) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    row(bytes.subarray(index * size, (index + 1) * size), index * size),
  ).join('\n');
const halves = (part: Buffer) => `${pairs(part).slice(0, 8).join(' ')}  ${pairs(part).slice(8).join(' ')}`;
const words = (part: Buffer) => part.toString('hex').replace(/.{4}(?=.)/g, '$& ');

const FORMS: Record<string, (bytes: Buffer) => string> = {
  'a hex stream': (bytes) => bytes.toString('hex'),
  'capitals after 0x': (bytes) => `0x${bytes.toString('hex').toUpperCase()}`,
  'wrapped words with CRLF': (bytes) => rows(bytes, 8, words).replaceAll('\n', '\r\n'),
  colons: (bytes) => pairs(bytes).join(':'),
  'an escaped string': (bytes) => rows(bytes, 16, (part) => `"\\x${pairs(part).join('\\x')}" \\`),
  "Wireshark's dump": (bytes) =>
    rows(bytes, 16, (part, at) => `${offset(at, 4)}   ${pairs(part).join(' ').padEnd(47)}   ${ascii(part)}`),
  "Wireshark's C array": (bytes) =>
    `/* Frame (${bytes.length} bytes) */\nstatic const unsigned char pkt1[${bytes.length}] = {\n${rows(bytes, 8, (part) => `0x${pairs(part).join(', 0x')}, /* ${ascii(part)} */`)}\n};`,
  'xxd -i': (bytes) =>
    `unsigned char m[] = {\n  0x${pairs(bytes).join(', 0x')}\n};\nunsigned int m_len = ${bytes.length};`,
  'hexdump -C': (bytes) =>
    `${rows(bytes, 16, (part, at) => `${offset(at, 8)}  ${halves(part).padEnd(48)}  |${ascii(part)}|`)}\n${offset(bytes.length, 8)}`,
  'od -t x1': (bytes) =>
    rows(bytes, 16, (part, at) => `${at.toString(8).padStart(7, '0')} ${pairs(part).join(' ')}`),
  'xxd -d': (bytes) => rows(bytes, 16, (part, at) => `${String(at).padStart(8, '0')}: ${words(part)}`),
  xxd: (bytes) =>
    rows(bytes, 16, (part, at) => `${offset(at, 8)}: ${words(part).padEnd(39)}  ${ascii(part)}`),
  'tcpdump -X': (bytes) =>
    `10:00:00.1 IP a.1 > b.3868\n${rows(bytes, 16, (part, at) => `\t0x${offset(at, 4)}:  ${words(part).padEnd(39)}  ${ascii(part)}`)}`,
  'an Erlang binary': (bytes) =>
    `{recv,<<${rows(bytes, 20, (part) => part.join()).replaceAll('\n', ',\n  ')}>>}`,
  'a log line': (bytes) =>
    `starting\n2030-01-01 10:00:01 INFO peer 01 recv bin=${bytes.toString('hex')} (done)`,
  'a JSON log line': (bytes) => JSON.stringify({ level: 30, bin: bytes.toString('hex') }),
  'hex under a heading': (bytes) =>
    `Received from the OCS:\n${rows(bytes, 16, (part) => pairs(part).join(' '))}`,
};

/** Full of zeros, which look like offsets, and of text that looks like hex. */
const messages = fc
  .array(fc.oneof(fc.constantFrom(0, 0, ...Buffer.from('ab 12 ')), fc.nat(255)), {
    minLength: 19,
    maxLength: 90,
  })
  .map((rest) => Buffer.from([1, ...rest]));

describe('parseHex', () => {
  it.each(Object.entries(FORMS))('reads %s', (_, form) => {
    const property = fc.property(messages, (bytes) => void expect(parseHex(form(bytes))).toEqual([bytes]));
    fc.assert(property, { seed: 1 });
  });

  it('reads the rows that hexdump replaces with a star', () => {
    const dump = '00000000  01 02\n00000002  aa bb\n*\n00000008  cc\n00000009';
    expect(parseHex(dump)).toEqual([Buffer.from('0102aabbaabbaabbcc', 'hex')]);
  });

  it('gives each dump as a block', () => {
    expect(parseHex('0000  01 02\n\n0000  03\n')).toEqual([Buffer.of(1, 2), Buffer.of(3)]);
  });

  it.each([
    ['', 'there is no hex in it'],
    ['0100\n00 1O', 'line 2, column 5: "O" is not a hex digit'],
    ['01 000', 'line 1, column 4: an odd number of hex digits (3)'],
    ['nothing here', 'line 1, column 1: "n" is not a hex digit'],
    ['0000  01 02\n0004  03', 'line 2: the offset is 0004, but 0x2 bytes come before it'],
    ['0000000 0001 1400', 'line 1: a dump of 16-bit words hides the byte order; use hexdump -C or xxd'],
    ['00000000  01\n*\nffffffff', 'line 3: the dump is over 16777216 bytes'],
    ['<<1,0,0,...>>', 'the Erlang binary is cut short'],
    ['<<1,256>>', '"256" in the Erlang binary is not a byte'],
  ])('refuses %j', (text, message) => {
    expect(() => parseHex(text)).toThrow(new HexError(message));
  });

  it('throws nothing but a HexError', () => {
    const unit = fc.constantFrom(...'0000|01|ff|0x|:| |  |\n|*|<<|>>|,|[]={|\\x|z|😀'.split('|'));
    const property = fc.property(fc.string({ unit, maxLength: 60 }), (text) => {
      try {
        parseHex(text).forEach(findMessages);
      } catch (thrown) {
        expect(thrown).toBeInstanceOf(HexError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('parseHex, given the log of a peer', () => {
  const [first, second] = [ccrBytes(), ccrBytes({ 'Auth-Application-Id': 16777236, 'User-Name': 'abc' })];
  const hex = (part: Buffer) => part.toString('hex');
  const spaced = (part: Buffer) => pairs(part).join(' ');
  const fours = (part: Buffer) => hex(part).replace(/.{8}(?=.)/g, '$& ');
  const folded = (text: string, width: number, prefix = '') =>
    text.replace(new RegExp(`.{1,${width}}`, 'g'), `${prefix}$&\n`).trimEnd();

  const LOGS: Record<string, (bytes: Buffer, size: number) => string> = {
    'rows in capitals': (bytes, size) =>
      rows(bytes, size, (part) => `12:00:01  DBG   ${hex(part).toUpperCase()}`),
    'a prefix of digits alone': (bytes, size) =>
      rows(bytes, size, (part, at) => `2030-01-01 12:00:01 ${10 + (at % 80)} ${spaced(part)}`),
    'more words before the first row': (bytes, size) =>
      rows(bytes, size, (part, at) => `[${at * 7}] diam: ${at ? '' : 'received '}${fours(part)}`),
    'a prefix on the first row alone': (bytes, size) => `recv: ${rows(bytes, size, words)}`,
    'other lines between the rows': (bytes, size) =>
      rows(bytes, size, (part) => `12:00:01 DBG ${spaced(part)}\n12:00:01 INFO timer fired after 10`),
    'text beside the rows': (bytes, size) =>
      rows(bytes, size, (part) => `DBG ${spaced(part)}  |${ascii(part)}|`),
    'rows that end within a byte': (bytes, size) =>
      folded(hex(bytes), 2 * size + 1, 'Jan  1 12:00:01 dra[7]: '),
    'rows in JSON': (bytes, size) =>
      rows(bytes, size, (part, at) => JSON.stringify({ at, msg: hex(part), n: 1 })),
    'rows with offsets': (bytes) =>
      rows(
        bytes,
        16,
        (part, at) => `12/21 12:00:01.123: [diam] DEBUG: ${offset(at, 4)}: ${fours(part)}   ${ascii(part)}`,
      ),
    'offsets without a colon': (bytes) =>
      rows(
        bytes,
        16,
        (part, at) => `12:00:01 +0000 ${at} ${offset(at, 8)}  ${halves(part)}  |${ascii(part)}|`,
      ),
    base64: (bytes) => bytes.toString('base64'),
    'wrapped base64': (bytes, size) => folded(bytes.toString('base64'), 2 * size),
    'wrapped base64 with prefixes': (bytes, size) =>
      folded(bytes.toString('base64'), 2 * size, '12:00:01 DEBUG '),
    colours: (bytes) => `\x1b[32mINFO\x1b[0m recv \x1b[1;36m${hex(bytes)}\x1b[0m`,
    'colours, kept in JSON': (bytes) => JSON.stringify({ log: `recv \x1b[36m${hex(bytes)}\x1b[0m\n` }),
    'other lines that have few letters but hex digits': (bytes) =>
      `12:00:01 DEBUG ${hex(bytes)}\n12:00:02 DEBUG 17`,
    'base64 in JSON that escapes its marks': (bytes) =>
      JSON.stringify({ payload: bytes.toString('base64') })
        .replaceAll('/', '\\/')
        .replaceAll('A', '\\u0041'),
    'wrapped base64 in one string of JSON': (bytes, size) =>
      JSON.stringify({ payload: folded(bytes.toString('base64'), 2 * size) }),
    'a dump in one string of JSON': (bytes) =>
      JSON.stringify({ msg: `recv\n${FORMS['tcpdump -X']!(bytes)}` }),
    'base64url in JSON': (bytes) => JSON.stringify({ level: 30, payload: bytes.toString('base64url') }),
  };

  it.each(Object.entries(LOGS))('reads %s', (_, form) => {
    for (const size of [12, 16, 20, 32, 38])
      expect(parseHex(`starting\n${form(first, size)}\n${form(second, size)}\n`)).toEqual([first, second]);
  });

  it('reads a stream of messages, in which one starts within a row', () => {
    const stream = Buffer.concat([first, second, first]);
    for (const form of [LOGS['rows in capitals']!, LOGS['wrapped base64']!])
      for (let size = 12; size < 40; size += 2)
        expect(Buffer.concat(parseHex(form(stream, size)))).toEqual(stream);
  });

  it('keeps apart messages that the log has cut short', () => {
    const cut = [first.subarray(0, 32), second.subarray(0, 32)];
    expect(parseHex(cut.map((part) => `DBG ${hex(part)}`).join('\n'))).toEqual(cut);
  });

  it('names the line where a row of a dump is missing', () => {
    const log = LOGS['rows with offsets']!(first, 16).replace(/.*0030:.*\n/, '');
    expect(() => parseHex(log)).toThrow('line 4: the offset is 0040, but 0x30 bytes come before it');
  });

  it('names the line of a JSON log whose dump lacks a row', () => {
    const [whole, holed] = [FORMS.xxd!(first), FORMS.xxd!(first).replace(/.*0010:.*\n/, '')];
    const log = [whole, holed].map((dump) => JSON.stringify({ msg: `recv\n${dump}` })).join('\n');
    expect(() => parseHex(log)).toThrow('line 2: the offset is 00000020, but 0x10 bytes come before it');
  });
});

describe('parseHex, given dumps of frames', () => {
  const message = ccrBytes();
  /** The frames of a capture in which the message comes in three segments. */
  const frames = [0, 50, 100].map((seq) =>
    segment({ from: 40_000, to: 3868, seq }, message.subarray(seq, seq < 100 ? seq + 50 : undefined)),
  );
  const dumped = (blocks: Buffer[]) => blocks.map(FORMS['tcpdump -X']!).join('\n');

  it.each([
    ['IP', ''],
    ['Ethernet', '4500270000010800270000020800'],
    ['a VLAN', '000000000001000000000002810000070800'],
    ['Linux cooked v1', '00000304000600000000000000000800'],
    ['Linux cooked v2', '0800000000000001030400060000000000000000'],
    ['BSD loopback', '02000000'],
  ])('puts segments together, where frames start with %s', (_, link) => {
    const blocks = frames.map((frame) => Buffer.concat([Buffer.from(link, 'hex'), frame]));
    expect(parseHex(dumped(blocks))).toEqual([message]);
  });

  it('gives a message once, though tshark prints it after its last frame', () => {
    expect(parseHex(dumped([...frames, message]))).toEqual([message]);
  });

  it('tells of a message that a missing frame leaves incomplete', () => {
    const whole = segment({ from: 40_001, to: 3868, seq: 0 }, message);
    const codes: string[] = [];
    expect(parseHex(dumped([whole, frames[0]!, frames[2]!]), ({ code }) => codes.push(code))).toEqual([
      message,
    ]);
    expect(codes).toContain('gap');
  });
});

describe('findMessages', () => {
  const message = ccrBytes();

  it('splits a stream', () => {
    expect(findMessages(Buffer.concat([message, message]))).toEqual({
      messages: [message, message],
      skipped: 0,
    });
  });

  it('skips the headers of a frame, even one that starts as a message does', () => {
    const headers = Buffer.from('01005e0000fb'.padEnd(108, '0'), 'hex');
    expect(findMessages(Buffer.concat([headers, message]))).toEqual({ messages: [message], skipped: 54 });
  });

  it('does not take an IPv4 header for a Diameter header, though both have the length of the whole', () => {
    const packet = Buffer.concat([Buffer.from('45'.padEnd(80, '0'), 'hex'), message]);
    packet.writeUInt16BE(packet.length, 2);
    expect(findMessages(packet)).toEqual({ messages: [message], skipped: 40 });
  });

  it('keeps a message that is cut short', () => {
    expect(findMessages(message.subarray(0, 50)).messages).toEqual([message.subarray(0, 50)]);
  });
});
