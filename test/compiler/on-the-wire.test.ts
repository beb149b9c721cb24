import { decode, encode } from 'diameter-actors';
import { format, loadDictionary, parse } from 'diameter-actors/compiler';
import { describe, expect, it } from 'vitest';
import { folder } from '../support/files.js';

/** A dictionary whose request `R` has these rules. */
const withRequest = (sections: string, rules: string, options = {}) =>
  loadDictionary(
    `@id 1 ${sections}\n@messages R ::= <Diameter Header: 1, REQ> ${rules} A ::= <Diameter Header: 1>`,
    options,
  );

const body = (packet) => packet.bin.subarray(20).toString('hex');

describe('a compiled dictionary', () => {
  it('encodes an inherited group whose member comes from further up', () => {
    const at = folder({
      'root.dia': '@avp_types Size 1 Unsigned32 -',
      'branch.dia': '@inherits root @avp_types Box 2 Grouped - @grouped Box ::= <AVP Header: 2> {Size}',
    });
    const leaf = withRequest('@inherits branch', '{Box}', { include: [at()] });
    expect(body(encode(leaf, 'R', { Box: { Size: 7 } }))).toBe('0000000200000014000000010000000c00000007');
  });

  it.each(['rfc7155', 'wireshark'])('sends the Framed-IP-Address of %s as four bytes', (name) => {
    const xml = '<avp name="Framed-IP-Address" code="8" mandatory="must"><type type-name="IPAddress"/></avp>';
    const include = [folder({ 'wireshark.dia': format(parse(xml, { name: 'wireshark' })) })()];
    const dictionary = withRequest(`@inherits ${name}`, '{Framed-IP-Address}', { include });
    expect(body(encode(dictionary, 'R', { 'Framed-IP-Address': Buffer.of(192, 0, 2, 9) }))).toBe(
      '000000084000000cc0000209',
    );
  });

  it('carries AVPs with names that mean something to JavaScript', () => {
    const names = ['__proto__', 'constructor', 'a"b'];
    const types = names.map((name, code) => `'${name}' ${code} Unsigned32 -`).join(' ');
    const dictionary = withRequest(`@avp_types ${types}`, names.map((name) => `['${name}']`).join(''));
    const entries = names.map((name, index) => [name, index]);
    const { msg } = decode(dictionary, encode(dictionary, 'R', Object.fromEntries(entries)).bin);
    expect(Object.entries(msg!)).toEqual(entries);
    expect(body(encode(dictionary, 'R', {}))).toBe('');
  });

  it('uses a custom codec both ways, and names its module when that is missing', () => {
    const sections = '@avp_types Ip 8 OctetString - @custom_types addresses Ip';
    const Ip = {
      encode: (value) => Uint8Array.from(value.split('.'), Number),
      decode: (data) => data.join('.'),
    };
    const dictionary = withRequest(sections, '{Ip}', { modules: { addresses: { Ip } } });
    const packet = encode(dictionary, 'R', { Ip: '192.0.2.9' });
    expect([body(packet), packet.msg.Ip]).toEqual(['000000080000000cc0000209', '192.0.2.9']);
    expect(() => encode(withRequest(sections, '{Ip}'), 'R', { Ip: '192.0.2.9' })).toThrow(
      'Ip needs the codec module "addresses"',
    );
  });

  it('decodes to the shapes that declarations promise', () => {
    const types = '@avp_types One 1 Unsigned32 - Few 2 Unsigned32 - None 3 Unsigned32 -';
    const decoded = (rules) => encode(withRequest(types, rules), 'R', {}).msg;
    expect(decoded('[One] *2[Few] *0[None]')).toStrictEqual({ Few: [] });
    expect(decoded('*1[One] [AVP]')).toStrictEqual({ AVP: [] });
  });
});
