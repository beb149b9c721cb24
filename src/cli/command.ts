/** What `diameterc` and the subcommands of `diameter` share: exit codes, errors and arguments. */
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { messageOf } from '../../dictionaries/error.js';
import { didYouMean } from '../../dictionaries/suggest.js';

export const Exit = { success: 0, failure: 1, usage: 2, unreachable: 3 } as const;
export type Exit = (typeof Exit)[keyof typeof Exit];

/** What a subcommand's module exports. */
export interface Command {
  readonly help: string;
  run(args: string[]): Promise<Exit>;
}

/** Ends the command with one line on stderr. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly status: Exit = Exit.usage,
  ) {
    super(message);
  }
}

/** Names `place` in whatever `work` throws. */
export async function about<T>(place: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    throw new CommandError(`${place}: ${messageOf(thrown)}`);
  }
}

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<O extends Options> = ReturnType<typeof parseArgs<{ options: O; allowPositionals: true }>>;
export type Flags<O extends Options> = Parsed<O>['values'];

/** As `parseArgs`, but an unknown option comes with the nearest known one. */
export function readArguments<O extends Options>(args: string[], options: O): Parsed<O> {
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option' || Object.hasOwn(options, token.name)) continue;
    const known = token.name.length > 1 ? Object.keys(options).map((name) => `--${name}`) : [];
    throw new CommandError(
      `unknown option ${token.rawName}${didYouMean(token.name, known) || '; see --help'}`,
    );
  }
  return parseArgs({ args, options, allowPositionals: true });
}

/** An option's value, as a number above zero. */
export function positive(option: string, text: string | undefined, kind: 'number' | 'whole number') {
  if (text === undefined) return undefined;
  const value = Number(text);
  if ((kind === 'number' ? /^\d*\.?\d+$/ : /^\d+$/).test(text) && value > 0 && value < 2 ** 53) return value;
  throw new CommandError(`--${option} takes a ${kind} above 0, not "${text}"`);
}

const UNITS = new Map([
  ['ms', 1],
  ['s', 1000],
  ['m', 60_000],
  ['h', 3_600_000],
]);
const LONGEST_TIMER = 2 ** 31 - 1;

/** An option's value, such as `500ms`, `10s` or `10`, in milliseconds. */
export function duration(option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, amount, unit = 's'] = /^(\d*\.?\d+)([a-z]+)?$/.exec(text) ?? [];
  const value = Math.ceil(Number(amount) * (UNITS.get(unit) ?? Number.NaN));
  if (value > 0 && value <= LONGEST_TIMER) return value;
  throw new CommandError(`--${option} takes a time such as 500ms, 10s or 2m, up to 596h, not "${text}"`);
}
