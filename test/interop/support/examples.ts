/** Messages made from a dictionary's own grammar. */

const VALUES = {
  OctetString: Buffer.from('00f110', 'hex'),
  Integer32: -1,
  Integer64: -(2n ** 62n),
  Unsigned32: 1,
  Unsigned64: 2n ** 63n,
  Float32: 0.5,
  Float64: 0.25,
  Address: '2001:db8::1',
  Time: new Date('2030-01-02T03:04:05Z'),
  UTF8String: '001010123456789',
  DiameterIdentity: 'host.example.net',
  DiameterURI: 'aaa://host.example.net',
  IPFilterRule: 'permit out ip from any to any',
  QoSFilterRule: 'tag out ip from any to any',
};

/**
 * A message with each AVP that it can hold, but those given as null. Optional OctetStrings are left out, since they
 * carry other protocols, and so is an optional group on its second appearance, which keeps the size down.
 */
export function fullMessage(dictionary: any, name: string, given = {}) {
  const definitions = new Map<string, any>(dictionary.avps.map((avp) => [avp.name, avp]));
  const groups = new Set<string>();

  function fill(rules: any[]) {
    const fields = {};
    for (const { name, min, max } of rules) {
      const avp = definitions.get(name);
      if (!avp || max === 0 || given[name] === null) continue;
      if (min === 0 && (avp.type === 'OctetString' || groups.has(name))) continue;
      if (avp.rules) groups.add(name);
      const value =
        given[name] ?? (avp.rules ? fill(avp.rules) : (avp.values?.[0][1] ?? VALUES[avp.type] ?? 0));
      fields[name] = max === 1 ? value : Array(Math.max(min, 1)).fill(value);
    }
    return fields;
  }

  return fill(dictionary.messages.find((message) => message.name === name).rules);
}
