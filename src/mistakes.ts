/** Types that put the name of a wrong AVP at the start of the compiler's message. They accept nothing new. */

export type Leaf = string | number | bigint | boolean | Date | Uint8Array | undefined | null;
export type KeysOf<T> = T extends unknown ? keyof T : never;

declare const avpName: unique symbol;

/** No value has this type. The compiler prints the type that it expected, but not the key, so this carries the key. */
interface ValueOfAvp<Name> {
  readonly [avpName]: Name;
}

type NamedValue<Value, Name> = unknown extends Value
  ? Value
  : Value extends Leaf
    ? Value
    : Value extends readonly (infer Each)[]
      ? readonly (NamedValue<Each, Name> | ValueOfAvp<Name>)[]
      : NamedAvps<Value>;

/** An alias of its own, which the compiler prints in place of all the members. */
type AvpsOf<Avps> = {
  [Name in keyof Avps]: Name extends 'AVP' ? Avps[Name] : NamedValue<Avps[Name], Name> | ValueOfAvp<Name>;
};

type NamedAvps<Avps> = Avps extends readonly unknown[]
  ? Avps
  : string extends keyof Avps
    ? Avps
    : AvpsOf<Avps>;

/** `never`, except inside a generic function, where the compiler cannot work out `NamedAvps` and takes this instead. */
type WhileGeneric<Avps> = { avps: Avps }[[Avps] extends [object] ? never : 'avps'];

/** The same AVPs, each with its name in its type. */
export type Named<Avps> = NamedAvps<Avps> | WhileGeneric<Avps>;

/**
 * Further parameters that take an overload of `call` out of the running when its request is a name. The compiler
 * passes over an overload with the wrong number of arguments, and explains a mistake directly only if one is left.
 */
export type UnlessNamed<Name> = [Name] extends [never] ? [] : [never, never, never];

type RequiredKeys<T> = { [Key in keyof T]-?: object extends Pick<T, Key> ? never : Key }[keyof T];
type Group<T> = Exclude<T, Leaf | readonly unknown[]>;
type ElementOf<T> = T extends readonly (infer Each)[] ? Each : never;

type FaultsInValue<Given, Expected, Name extends string, Depth extends unknown[]> = Given extends Expected
  ? never
  : Given extends readonly (infer Each)[]
    ? [ElementOf<Expected>] extends [never]
      ? `Wrong type for AVP: ${Name}`
      : FaultsInValue<Each, ElementOf<Expected>, Name, Depth>
    : [Group<Given>, Group<Expected>] extends [never, unknown] | [unknown, never]
      ? `Wrong type for AVP: ${Name}`
      : FaultsIn<Given, Group<Expected>, [...Depth, unknown]>;

type FaultsIn<Given, Expected, Depth extends unknown[]> = Depth['length'] extends 8
  ? never
  : Expected extends unknown
    ?
        | `Missing AVP: ${Exclude<RequiredKeys<Expected>, RequiredKeys<Given>> & string}`
        | {
            [Key in keyof Given & string]: Key extends keyof Expected
              ? FaultsInValue<Given[Key], Expected[Key], Key, Depth>
              : `Unknown AVP: ${Key}`;
          }[keyof Given & string]
    : never;

type Having<Expected, Keys> = Expected extends unknown
  ? [Keys] extends [keyof Expected]
    ? Expected
    : never
  : never;

/** One handler for every request may return any answer. Those that have all the AVPs given are the likely ones. */
type Likely<Expected, Keys> = [Having<Expected, Keys>] extends [never] ? Expected : Having<Expected, Keys>;

/** In words, why the AVPs in `Given` are not an `Expected`. */
export type Faults<Given, Expected> = Given extends Expected | Leaf
  ? never
  : FaultsIn<Given, Likely<Expected, keyof Given>, []>;
