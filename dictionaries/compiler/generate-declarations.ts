import type { AvpType, MessageDefinition, Rule } from '../dictionary.js';
import { type Constant, constantsOf, Identifiers, literal } from './exported-names.js';
import { GENERATED_NOTICE } from './generate-module.js';
import { R_FLAG } from './parsed.js';
import type { Resolved } from './resolve.js';

type Forms = readonly [decoded: string, input: string];

const NUMBER: Forms = ['number', 'number'];
const BIGINT: Forms = ['bigint', 'bigint | number'];
const TEXT: Forms = ['string', 'string | Uint8Array'];
const RAW: Forms = ['diameter.Avp', 'diameter.AvpInput'];
const CUSTOM: Forms = ['unknown', 'unknown'];

const FORMS: Record<Exclude<AvpType, 'Grouped'>, Forms> = {
  OctetString: ['Buffer', 'Uint8Array | string'],
  Integer32: NUMBER,
  Integer64: BIGINT,
  Unsigned32: NUMBER,
  Unsigned64: BIGINT,
  Float32: NUMBER,
  Float64: NUMBER,
  Address: ['diameter.Address', 'diameter.Address'],
  Time: ['Date', 'Date'],
  UTF8String: TEXT,
  DiameterIdentity: TEXT,
  DiameterURI: ['diameter.DiameterUri', 'diameter.DiameterUri | string'],
  Enumerated: NUMBER,
  IPFilterRule: TEXT,
  QoSFilterRule: TEXT,
};

const FILLED_IN_REQUESTS = [
  'Origin-Host',
  'Origin-Realm',
  'Auth-Application-Id',
  'Acct-Application-Id',
  'Vendor-Specific-Application-Id',
];
const FILLED_IN_ANSWERS = [...FILLED_IN_REQUESTS, 'Session-Id', 'Proxy-Info'];

/**
 * Writes the declarations of the generated module, importing the library's types from `library`.
 * Messages are type aliases because an interface cannot be passed as a `Record<string, unknown>`.
 */
export function generateDeclarations(resolved: Resolved, library = 'diameter-actors'): string {
  const identifiers = new Identifiers(resolved.parsed.prefix);
  const messages = resolved.parsed.messages.map((message) => ({
    ...message,
    type: identifiers.claim(message.name),
  }));
  const forms = new Map<string, Forms>([['AVP', RAW]]);
  const groups: { type: string; rules: readonly Rule[]; optionalMbit: boolean | undefined }[] = [];
  for (const avp of resolved.avps) {
    if (avp.codec) forms.set(avp.name, CUSTOM);
    else if (avp.type !== 'Grouped') forms.set(avp.name, FORMS[avp.type]);
    else {
      const type = identifiers.claim(avp.name);
      forms.set(avp.name, [type, `${type}Input`]);
      groups.push({ type, rules: avp.rules ?? [], optionalMbit: avp.optionalMbit });
    }
  }
  const declare = (
    type: string,
    rules: readonly Rule[],
    filled: readonly string[],
    optionalMbit = false,
  ): string => {
    const fields = rules.map((rule) =>
      declareField(rule, forms.get(rule.name) ?? CUSTOM, filled.includes(rule.name)),
    );
    // AVPs outside the grammar are kept even where it makes no room for them.
    if (!rules.some(({ name }) => name === 'AVP')) fields.push([`AVP?: ${RAW[0]}[]`, '']);
    if (optionalMbit) fields.push(['', 'isMandatory?: boolean | undefined']);
    const body = (side: 0 | 1): string => block(fields.map((field) => field[side]).filter(Boolean));
    return `export type ${type} = ${body(0)};\nexport type ${type}Input = ${body(1)};`;
  };
  const parts = [
    `// ${GENERATED_NOTICE}\nimport type * as diameter from ${literal(library)};`,
    'declare const dictionary: diameter.Dictionary<Commands>;\nexport default dictionary;',
    declareCommands(messages),
    ...messages.map(({ type, rules, flags }) =>
      declare(type, rules, flags & R_FLAG ? FILLED_IN_REQUESTS : FILLED_IN_ANSWERS),
    ),
    ...groups.map(({ type, rules, optionalMbit }) => declare(type, rules, [], optionalMbit)),
    ...constantsOf(resolved).map(declareConstant),
  ];
  return `${parts.join('\n\n')}\n`;
}

const block = (fields: readonly string[]): string => `{\n${fields.map((field) => `  ${field};\n`).join('')}}`;

function declareField({ name, min, max }: Rule, [decoded, input]: Forms, isFilledIn: boolean): Forms {
  const key = literal(name);
  if (max === 0 && name !== 'AVP') return [`${key}?: undefined`, `${key}?: undefined`];
  const repeats = max !== 1 || name === 'AVP';
  const given = repeats ? `readonly ${input.includes('|') ? `(${input})` : input}[]` : input;
  return [
    repeats ? `${key}: ${decoded}[]` : `${key}${min > 0 ? '' : '?'}: ${decoded}`,
    min > 0 && !isFilledIn ? `${key}: ${given}` : `${key}?: ${given} | undefined`,
  ];
}

function declareCommands(messages: readonly (MessageDefinition & { type: string })[]): string {
  const answers = new Map(
    messages.filter(({ flags }) => !(flags & R_FLAG)).map((answer) => [answer.code, answer]),
  );
  const commands = messages.flatMap(({ name, code, flags, type }) => {
    const answer = answers.get(code);
    if (!(flags & R_FLAG) || !answer) return [];
    const request = `request: ${type}; requestInput: ${type}Input`;
    const reply = `answerName: ${literal(answer.name)}; answer: ${answer.type}; answerInput: ${answer.type}Input`;
    return `${literal(name)}: { ${request}; ${reply} }`;
  });
  return `export interface Commands ${block(commands)}`;
}

function declareConstant({ identifier, values }: Constant): string {
  const fields = values.map(([label, value]) => `readonly ${literal(label)}: ${value}`);
  return `export declare const ${identifier}: ${block(fields)};`;
}
