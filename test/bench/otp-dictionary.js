/**
 * The commands and the groups that `packets` use, each with its whole grammar, as a dictionary file for OTP.
 * Groups that do not occur become OctetStrings, which saves OTP a minute of compiling.
 */
export function dictionaryFile({ id, avps, messages }, packets) {
  const namesIn = (list) => list.flatMap((avp) => [avp.name, ...namesIn(avp.avps ?? [])]);
  const used = new Set(packets.flatMap((packet) => namesIn(packet.avps)));
  const groups = avps.filter(({ name, rules }) => rules && used.has(name));
  const commands = messages.filter(({ code }) => packets.some(({ header }) => header.commandCode === code));
  const listed = new Set([...groups, ...commands].flatMap(({ rules }) => rules.map(({ name }) => name)));
  const kept = avps.filter(({ name }) => listed.has(name) || used.has(name));
  const brackets = { fixed: '<>', required: '{}', optional: '[]' };
  const rule = ({ name, kind, min, max }) =>
    `${max === 1 ? '' : `${min || ''}*${max ?? ''}`} ${brackets[kind][0]} ${name} ${brackets[kind][1]}`;
  // OTP refuses a grammar whose rules are not in the order of `brackets`.
  const inOrder = (rules) =>
    Object.keys(brackets).flatMap((kind) => rules.filter((each) => each.kind === kind));
  const grammar = ({ name, rules }, header) =>
    `${name} ::= < ${header} >\n${inOrder(rules).map(rule).join('\n')}`;
  const typeOf = ({ name, type, values }) => {
    if (!used.has(name)) return 'OctetString';
    // OTP takes no value at all for an Enumerated that lists none.
    return type === 'Enumerated' && !values ? 'Integer32' : type;
  };
  const flagsOf = ({ flags }) => `${flags & 0x80 ? 'V' : ''}${flags & 0x40 ? 'M' : ''}` || '-';
  return [
    `@name bench${id} @id ${id} @avp_types`,
    ...kept.map((avp) => `'${avp.name}' ${avp.code} ${typeOf(avp)} ${flagsOf(avp)}`),
    ...kept.filter((avp) => avp.vendorId).map((avp) => `@avp_vendor_id ${avp.vendorId} '${avp.name}'`),
    '@messages',
    ...commands.map((each) =>
      grammar(each, `Diameter Header: ${each.code}${each.flags & 0x80 ? ', REQ' : ''}, PXY`),
    ),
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
