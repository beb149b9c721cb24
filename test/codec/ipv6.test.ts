import { isIPv6 } from 'node:net';
import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { expect, test } from 'vitest';
import { addressData, readAddress } from '../../dictionaries/codec/address.js';

const runs = { seed: 5952, numRuns: 400 };

test('an IPv6 address is written as ipaddr.js writes it, and reads back', () => {
  const group = fc.oneof(fc.constant(0), fc.constantFrom(1, 0xffff), fc.nat(0xffff));
  const agrees = (groups: number[]) => {
    const address = new ipaddr.IPv6(groups);
    const data = Buffer.from([0, 2, ...address.toByteArray()]);
    const text = readAddress(data, 0, 18);
    const mapped = address.isIPv4MappedAddress() && `::ffff:${address.toIPv4Address()}`;
    expect(text).toBe(mapped || address.toRFC5952String());
    for (const form of [text, address.toFixedLengthString().toUpperCase()])
      expect(Buffer.from(addressData(form)!).toString('hex')).toBe(data.toString('hex'));
  };
  fc.assert(fc.property(fc.array(group, { minLength: 8, maxLength: 8 }), agrees), {
    ...runs,
    examples: [[[0, 0, 0, 0, 0, 0xffff, 1, 2]], [[0, 0, 0, 0, 0, 0, 0, 0]]],
  });
});

test('text is taken for an IPv6 address exactly if Node takes it for one', () => {
  const part = fc.constantFrom(
    '1:',
    '1:',
    'aB:',
    '0:0:0:',
    'ffff',
    '1',
    ':',
    '::',
    'g',
    '12345',
    ' ',
    '\x10',
  );
  fc.assert(
    fc.property(fc.array(part, { maxLength: 9 }), (parts) => {
      const text = parts.join('');
      const data = addressData(text);
      expect(data && [...data.subarray(2)]).toEqual(
        isIPv6(text) ? ipaddr.parse(text).toByteArray() : undefined,
      );
    }),
    {
      ...runs,
      examples: [[['1:2:3:4::5:6:7:8']], [['1:2:3:4:5:6:7::']], [['1:2:3:4:5:6:7:8:9']], [['1::2:']]],
    },
  );
});
