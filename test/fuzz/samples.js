/** Valid input for each parser. */
import { Codec } from '../../dist/dictionaries/codec/codec.js';
import base from '../../dist/dictionaries/generated/base.js';
import creditControl from '../../dist/dictionaries/generated/credit-control.js';
import gx from '../../dist/dictionaries/generated/gx.js';
import { chance } from '../simulation/chance.js';

const VALUES = {
  OctetString: Buffer.of(1, 2, 3),
  Integer64: -5n,
  Unsigned64: 2n ** 63n,
  Address: '2001:db8::7',
  Time: new Date(Date.UTC(2030, 0)),
  UTF8String: 'café;1',
  DiameterIdentity: 'host.example.net',
  DiameterURI: 'aaa://host.example.net:3868;transport=tcp',
  IPFilterRule: 'permit in ip from any to any',
  QoSFilterRule: 'tag in ip from any to any',
};

function messagesOf(dictionary) {
  const { oneIn, pick } = chance(1);
  const avps = new Map(dictionary.avps.map((avp) => [avp.name, avp]));
  const value = ({ type, rules = [], values }, depth) => {
    if (type === 'Grouped') return fields(rules, depth + 1);
    return type === 'Enumerated' && values?.length ? pick(values)[1] : (VALUES[type] ?? 2001);
  };
  const fields = (rules, depth) =>
    Object.fromEntries(
      rules
        .filter(({ name, min, max }) => name !== 'AVP' && max !== 0 && (min > 0 || (depth < 4 && oneIn(3))))
        .map(({ name, min, max = Infinity }) => {
          const some = Array.from({ length: min || 1 }, () => value(avps.get(name), depth));
          return [name, max > 1 ? some : some[0]];
        }),
    );
  const codec = new Codec(dictionary);
  const isValid = ({ name, rules }) =>
    name !== 'answer-message' && !rules.some((r) => r.name === 'AVP' && r.min);
  return dictionary.messages
    .filter(isValid)
    .flatMap(({ name, rules }) =>
      Array.from({ length: 8 }, () => codec.encodeAlone(name, fields(rules, 0), {})),
    );
}

export const applications = [base, creditControl, gx].map((dictionary) => ({
  dictionary,
  messages: messagesOf(dictionary),
}));
export const messages = applications.flatMap((application) => application.messages);

export const DIA = `@id 1 @name sample @prefix p @vendor 1 V @avp_vendor_id 2 Colour
@inherits diameter_gen_base_rfc6733 Session-Id Origin-Host
@avp_types
  Box 1 Grouped VM
  Colour 2 Enumerated V
  'Odd name' 3 Time -
  Count 4 Unsigned64 M ; a note
@grouped Box ::= < AVP Header: 1 1 > 1*2 { Colour } * [ Box ] 0*3 [ Count ]
@messages
  Ask ::= < Diameter Header: 1, REQ, PXY 1 > < Session-Id > { Origin-Host } [ 'Odd name' ] * [ AVP ]
  Tell ::= < Diameter Header: 1, PXY > < Box > * [ AVP ]
@enum Colour RED 1 'DARK BLUE' 2 @define Codes TWO 0x2 @codecs counters Count
@end`;

export const XML = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE dictionary SYSTEM "dictionary.dtd" [ <!ENTITY e SYSTEM "e.xml"> ]>
<dictionary> <!-- a note --> <base> <typedefn type-name="T" type-parent="Enumerated"/>
<avp name="Host" code="257" mandatory="must"> <type type-name="IPAddress"/> </avp> </base>
<vendor vendor-id="V" code="1"/> <application id="4" name="App">
<avp name="X" code="2" vendor-id="V"> <type type-name="T"/> <enum name="a &amp; b" code="-1"/> <enum name="c" code="1"/> </avp>
<avp name="G" code="1"> <grouped> <gavp name="X"/> <gavp name="G"/> </grouped> </avp> </application> </dictionary>`;

/** The ways in which tools print bytes. */
export function printed(bin) {
  const pairs = bin.toString('hex').match(/../g);
  const rows = Array.from({ length: Math.ceil(pairs.length / 16) }, (_, row) =>
    pairs.slice(16 * row, 16 * row + 16),
  );
  const dump = (digits) =>
    rows.map((row, n) => `${(16 * n).toString(16).padStart(digits, '0')}  ${row.join(' ')}`);
  return [
    pairs.join(''),
    pairs.join(':'),
    dump(4).join('\n'),
    dump(8).join('\n'),
    `<<${bin.join(',')}>>`,
    `char packet[] = {\n${pairs.map((pair) => `0x${pair}`).join(', ')} };`,
    `received from the peer: ${pairs.join('')} (request)`,
  ];
}
