import { Framer } from 'diameter-actors';
import fc from 'fast-check';
import { expect, test } from 'vitest';

function message(length: number, fill = 7) {
  const bytes = Buffer.alloc(length, fill);
  bytes.writeUInt32BE(2 ** 24 + length);
  return bytes;
}

function framing(maxMessageLength = 200) {
  const out: any[] = [];
  const send = (event) => void out.push(event.message ?? event.length);
  return { out, framer: new Framer({ maxMessageLength, parent: { send } }) };
}

test('however a stream is cut, the same messages come out and long ones are skipped', () => {
  const lengths = fc.array(fc.integer({ min: 20, max: 300 }));
  const cuts = fc.array(fc.integer({ min: 1, max: 400 }), { minLength: 1 });
  const property = fc.property(lengths, cuts, (each, sizes) => {
    const sent = each.map(message);
    const stream = Buffer.concat(sent);
    const { out, framer } = framing();
    for (let at = 0, turn = 0; at < stream.length; turn++)
      at += framer.push(stream.subarray(at, at + sizes[turn % sizes.length]!));
    stream.fill(0);
    expect(out).toEqual(sent.map((bytes) => (bytes.length > 200 ? bytes.length : bytes)));
    expect(framer.isPartial).toBe(false);
  });
  fc.assert(property, { seed: 6733 });
});

test('flush passes on an unfinished message, and the next starts afresh', () => {
  const { out, framer } = framing();
  framer.push(message(40).subarray(0, 30));
  expect(framer.isPartial).toBe(true);
  framer.flush();
  framer.push(message(20));
  expect(out).toEqual([message(40).subarray(0, 30), message(20)]);
});

test('a length below that of a header takes the rest of the chunk with it', () => {
  const { out, framer } = framing();
  framer.push(Buffer.alloc(50));
  expect(out).toEqual([Buffer.alloc(50)]);
});

test('stop leaves the bytes that follow a message', () => {
  const { out, framer } = framing();
  const stream = Buffer.concat([message(24), message(20)]);
  const stop = () => out.length > 0;
  expect([framer.push(stream.subarray(0, 2), stop), framer.push(stream.subarray(2), stop)]).toEqual([2, 22]);
  expect([out, framer.isPartial]).toEqual([[message(24)], false]);
});

test('a message from a large read pins only itself, or at most 8 KB', () => {
  const sent = Array.from({ length: 200 }, (_, index) => message(20 + ((index * 1237) % 10_000), index));
  const stream = Buffer.concat(sent);
  const { out, framer } = framing(20_000);
  framer.push(stream);
  stream.fill(0);
  expect(Buffer.concat(out).equals(Buffer.concat(sent))).toBe(true);
  expect(out.map(({ length }) => length)).toEqual(sent.map(({ length }) => length));
  for (const { buffer, length } of out)
    expect(buffer.byteLength).toBeLessThanOrEqual(Math.max(length, 8192, Buffer.poolSize));
});
