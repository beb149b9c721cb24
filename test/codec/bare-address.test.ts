import gx from 'diameter-actors/dictionaries/gx';
import { expect, test } from 'vitest';
import { encoded, thrownBy } from './checks.js';

const ccr = {
  'Session-Id': 's',
  'Origin-Host': 'pgw.example.net',
  'Origin-Realm': 'example.net',
  'Destination-Realm': 'example.net',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
};
const withAvp = (name: string, value: unknown) => encoded(gx, 'CCR', { ...ccr, [name]: value });

test.each([
  ['Framed-IP-Address', '10.45.0.2', '0a2d0002'],
  ['3GPP-SGSN-Address', '192.0.2.255', 'c00002ff'],
  ['3GPP-SGSN-IPv6-Address', '2001:db8::1', '20010db8000000000000000000000001'],
  ['Framed-IPv6-Prefix', '2001:db8:0:1::/64', '004020010db8000000010000000000000000'],
  ['Framed-IPv6-Prefix', '2001:db8::1', '008020010db8000000000000000000000001'],
  ['Framed-IP-Address', '\n-\0\x02', '0a2d0002'],
  ['Framed-IPv6-Prefix', '\0\x10 \x01', '00102001'],
])('%s %j is sent as %s', (name, text, hex) => {
  expect(withAvp(name, text)).toEqual(withAvp(name, Buffer.from(hex, 'hex')));
});

test.each([
  ['Framed-IP-Address', '10.45.0.256', 'an IPv4 address'],
  ['Framed-IP-Address', '2001:db8::1', 'an IPv4 address'],
  ['3GPP-SGSN-IPv6-Address', '10.45.0.2', 'an IPv6 address'],
  ['Framed-IPv6-Prefix', '2001:db8::/129', 'an IPv6 prefix'],
  ['Framed-IPv6-Prefix', '2001:db8::1/64', 'an IPv6 prefix'],
])('%s %j is refused', (name, text, expected) => {
  expect(thrownBy(() => withAvp(name, text)).message).toContain(`${name}: expected ${expected}`);
});

test('bytes are sent as they are, whatever their length', () => {
  expect(withAvp('Framed-IP-Address', Buffer.from('10.45.0.2')).includes('10.45.0.2')).toBe(true);
});
