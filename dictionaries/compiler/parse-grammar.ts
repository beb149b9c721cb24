// The command and group grammars of RFC 6733 3.2 and 4.4.
import type { Rule } from '../dictionary.js';
import { COMMAND_FLAGS, E_FLAG, located, P_FLAG, type ParsedGroup, type ParsedMessage } from './parsed.js';
import type { Token } from './scanner.js';
import type { Tokens } from './tokens.js';

export const MAX_COMMAND_CODE = 0xffffff;

export const BRACKETS = {
  fixed: { kind: 'fixed', open: '<', close: '>' },
  required: { kind: 'required', open: '{', close: '}' },
  optional: { kind: 'optional', open: '[', close: ']' },
} as const;

/** Whether `Name ::=` or `<Name> ::=` is next. */
export function atDefinition(tokens: Tokens): boolean {
  if (tokens.isSymbol('<')) return tokens.isSymbol('::=', 3) && tokens.isSymbol('>', 2);
  // A mistyped `::=` still starts a definition, so that the fault is reported as that.
  return (
    tokens.peek().kind === 'name' && ['::=', ':=', '=', ':'].some((symbol) => tokens.isSymbol(symbol, 1))
  );
}

export function parseMessage(tokens: Tokens): ParsedMessage {
  const name = openDefinition(tokens, 'Diameter');
  if (name.text === 'answer-message') {
    keyword(tokens, 'code');
    tokens.symbol(',');
    keyword(tokens, 'ERR');
    tokens.accept(',');
    tokens.symbol('[');
    tokens.accept(',');
    keyword(tokens, 'PXY');
    tokens.symbol(']');
    tokens.symbol('>');
    return located({ name: name.text, flags: P_FLAG | E_FLAG, rules: parseRules(tokens) }, name);
  }
  const code = tokens.number('a command code', MAX_COMMAND_CODE);
  let flags = 0;
  while (tokens.accept(',') && tokens.peek().kind !== 'number') {
    const token = tokens.name('REQ, PXY or ERR');
    const flag = COMMAND_FLAGS.get(token.text);
    if (flag === undefined) {
      tokens.problems.add(token, `unknown command flag "${token.text}"; the flags are REQ, PXY and ERR`);
      tokens.abandon();
    }
    if (flags & flag) tokens.problems.add(token, `the flag ${token.text} is repeated`);
    flags |= flag;
  }
  const applicationId = tokens.optionalNumber('an application id');
  tokens.symbol('>');
  const header = { name: name.text, code, flags, ...(applicationId !== undefined && { applicationId }) };
  return located({ ...header, rules: parseRules(tokens) }, name);
}

export function parseGroup(tokens: Tokens): ParsedGroup {
  const name = openDefinition(tokens, 'AVP');
  const code = tokens.number('an AVP code');
  tokens.accept(',');
  const vendorId = tokens.optionalNumber('a vendor id');
  tokens.symbol('>');
  const header = { name: name.text, code, ...(vendorId !== undefined && { vendorId }) };
  return located({ ...header, rules: parseRules(tokens) }, name);
}

/** Reads `Name ::= < Diameter Header:`, and gives the name. */
function openDefinition(tokens: Tokens, header: 'Diameter' | 'AVP'): Token {
  const bracketed = tokens.accept('<');
  const name = tokens.name(header === 'AVP' ? 'the name of a Grouped AVP' : 'the name of a message');
  if (bracketed) tokens.symbol('>');
  tokens.symbol('::=');
  tokens.symbol('<');
  const word = tokens.peek().text.toLowerCase();
  if (word === header.toLowerCase()) {
    tokens.next();
    keyword(tokens, 'Header');
  } else if (word === `${header.toLowerCase()}-header`) tokens.next();
  else tokens.expected(`"${header} Header"`);
  tokens.symbol(':');
  return name;
}

/** Literals in ABNF match either case (RFC 5234 2.3), and 3GPP's documents use both. */
function keyword(tokens: Tokens, word: string): void {
  if (tokens.peek().text.toLowerCase() !== word.toLowerCase()) tokens.expected(`"${word}"`);
  tokens.next();
}

export function parseRules(tokens: Tokens): Rule[] {
  const rules: Rule[] = [];
  while (tokens.inSection && !atDefinition(tokens)) tokens.attempt(() => rules.push(parseRule(tokens)));
  return rules;
}

function parseRule(tokens: Tokens): Rule {
  const start = tokens.peek();
  const least = tokens.optionalNumber('a count');
  if (least !== undefined && !tokens.isSymbol('*')) tokens.expected('"*"');
  const repeats = tokens.accept('*');
  const max = repeats ? tokens.optionalNumber('a count') : 1;
  const { kind, close } =
    Object.values(BRACKETS).find(({ open }) => tokens.accept(open)) ??
    tokens.expected('a rule in < >, { } or [ ]');
  const name = tokens.name('an AVP name');
  tokens.symbol(close);
  const min = least ?? (kind === 'required' || (kind === 'fixed' && !repeats) ? 1 : 0);
  if (max !== undefined && min > max) {
    tokens.problems.add(start, `${name.text} is to occur at least ${min} and at most ${max} times`);
  }
  return located({ name: name.text, kind, min, ...(max !== undefined && { max }) }, name);
}
