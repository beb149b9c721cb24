import fc from 'fast-check';
import type { AvpDefinition, Dictionary, Rule } from '../../dictionaries/dictionary.js';

export interface MessageOptions {
  /** The share of optional AVPs that are present at the top level. It halves with each group. Default 0.4. */
  density?: number;
  /** Replaces the values of an AVP, such as one with a custom codec. */
  valuesOf?: (avp: AvpDefinition) => fc.Arbitrary<unknown> | undefined;
}

/** Deeper than this, a group has only what it requires, so that recursive grammars end. */
const DEEPEST_OPTIONAL = 6;

const bytes = fc.uint8Array({ maxLength: 80, size: 'max' }).map((data) => Buffer.from(data));
const ascii = fc.string({ maxLength: 80, size: 'max' });
const identity = fc
  .array(fc.string({ unit: fc.constantFrom(...'abcxyz019'), minLength: 1 }), { minLength: 1, maxLength: 4 })
  .map((labels) => labels.join('.'));

/** With no zero group, so that the text is already in its shortest form. */
const ipV6 = fc
  .array(fc.integer({ min: 1, max: 0xffff }), { minLength: 8, maxLength: 8 })
  .map((groups) => groups.map((group) => group.toString(16)).join(':'));

const valuesByType: Record<string, fc.Arbitrary<unknown>> = {
  OctetString: bytes,
  Integer32: fc.integer(),
  Unsigned32: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  Integer64: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  Unsigned64: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }),
  Float32: fc.float({ noNaN: true }),
  Float64: fc.double({ noNaN: true }),
  Address: fc.oneof(fc.ipV4(), ipV6, fc.constantFrom('::1', '2001:db8::7')),
  Time: fc.integer().map((seconds) => new Date(Date.UTC(2036, 1, 7, 6, 28, 16) + seconds * 1000)),
  UTF8String: fc.oneof(ascii, fc.string({ unit: 'binary' })),
  DiameterIdentity: identity,
  DiameterURI: fc.record(
    {
      type: fc.constantFrom('aaa', 'aaas'),
      fqdn: identity,
      port: fc.integer({ min: 0, max: 65_535 }),
      transport: fc.constantFrom('tcp', 'sctp'),
      protocol: fc.constantFrom('diameter', 'radius', 'tacacs+'),
    },
    { noNullPrototype: true },
  ),
  Enumerated: fc.integer(),
  IPFilterRule: ascii,
  QoSFilterRule: ascii,
};

/** Without the M bit, and with a code that no dictionary has. */
const unknownAvp = fc
  .tuple(fc.integer({ min: 900_000, max: 900_003 }), fc.boolean(), bytes)
  .map(([code, hasVendor, data]) => ({
    code,
    ...(hasVendor && { vendorId: 55_555 }),
    isMandatory: false,
    needEncryption: false,
    data,
  }));

/** A 3xxx code would set the E bit, and make the message an `answer-message`. */
const resultCode = fc.constantFrom(1001, 2001, 2002, 4012, 5012, 5030);

/** Valid values of `msg` for one message, in the form that decoding gives with the default options. */
export function arbitraryMsg(
  dictionary: Dictionary,
  name: string,
  { density = 0.4, valuesOf }: MessageOptions = {},
): fc.Arbitrary<Record<string, any>> {
  const avps = new Map(dictionary.avps.map((avp) => [avp.name, avp]));
  const groups = new Map<string, fc.Arbitrary<unknown>>();

  function value(avpName: string, depth: number): fc.Arbitrary<unknown> {
    if (avpName === 'AVP') return unknownAvp;
    const avp = avps.get(avpName)!;
    const replaced = valuesOf?.(avp);
    if (replaced) return replaced;
    if (avpName === 'Result-Code') return resultCode;
    if (avp.type === 'Enumerated' && avp.values?.length) {
      return fc.constantFrom(...avp.values.map(([, each]) => each));
    }
    if (avp.type !== 'Grouped') return valuesByType[avp.type]!;
    const key = `${depth} ${avpName}`;
    if (!groups.has(key)) groups.set(key, group(avp, depth + 1));
    return groups.get(key)!;
  }

  function group({ name, rules = [] }: AvpDefinition, depth: number): fc.Arbitrary<unknown> {
    if (name !== 'Vendor-Specific-Application-Id') return fields(rules, depth);
    // It has exactly one application id, which its grammar cannot say.
    const isId = (rule: Rule) => rule.name.endsWith('-Application-Id');
    const others = rules.filter((rule) => !isId(rule));
    return fc.oneof(...rules.filter(isId).map((id) => fields([...others, { ...id, min: 1 }], depth)));
  }

  function occurrences({ name, min, max = Infinity }: Rule, depth: number): fc.Arbitrary<unknown[]> {
    if (max === 0 || (min === 0 && depth > DEEPEST_OPTIONAL)) return fc.constant([]);
    const some = fc.array(value(name, depth), {
      minLength: Math.max(min, 1),
      maxLength: Math.min(max, min + 2),
    });
    if (min > 0) return some;
    const weight = Math.ceil((1000 * density) / 2 ** depth);
    return fc.oneof({ arbitrary: fc.constant([]), weight: 1000 - weight }, { arbitrary: some, weight });
  }

  function fields(rules: readonly Rule[], depth: number): fc.Arbitrary<Record<string, any>> {
    return fc.tuple(...rules.map((rule) => occurrences(rule, depth))).map((found) =>
      Object.fromEntries(
        rules.flatMap(({ name, max = Infinity }, index) => {
          const values = found[index]!;
          if (max > 1 || name === 'AVP') return [[name, [...values]]];
          return values.length > 0 ? [[name, values[0]]] : [];
        }),
      ),
    );
  }

  return fields(dictionary.messages.find((message) => message.name === name)!.rules, 0);
}

/** Valid `{ name, msg }` for any message of a dictionary. */
export function arbitraryMessage(
  dictionary: Dictionary,
  options?: MessageOptions,
): fc.Arbitrary<{ name: string; msg: Record<string, any> }> {
  return fc.oneof(
    ...dictionary.messages.map(({ name }) =>
      arbitraryMsg(dictionary, name, options).map((msg) => ({ name, msg })),
    ),
  );
}
