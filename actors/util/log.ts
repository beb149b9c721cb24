import type { Logger } from 'pino';
import { DiameterError, messageOf } from '../../dictionaries/error.js';
import type { Clock } from '../../supervision/clock.js';
import { isThenable } from './awaitable.js';

const WINDOW = 10_000;
const RECORDS_PER_WINDOW = 5;

interface Window {
  start: number;
  written: number;
  suppressed: number;
}

/**
 * Writes through pino, with each kind of record limited to a few per window, so that no peer can flood
 * the log. `text` names the kind, so it must be a literal; anything variable goes in `fields`.
 */
export class Log {
  private readonly windows = new Map<string, Window>();

  constructor(
    private readonly logger: Logger,
    private readonly clock: Clock,
  ) {}

  child(fields: object): Log {
    return new Log(this.logger.child(fields), this.clock);
  }

  info(text: string, fields: object): void {
    this.write('info', text, fields);
  }

  /** Returns whether it was written. `most` raises the limit, for a caller that leaves out repeats itself. */
  warn(text: string, fields: object, most?: number): boolean {
    return this.write('warn', text, fields, most);
  }

  error(text: string, fields: object): void {
    this.write('error', text, fields);
  }

  private write(
    level: 'info' | 'warn' | 'error',
    text: string,
    fields: object,
    most = RECORDS_PER_WINDOW,
  ): boolean {
    const now = this.clock.now();
    const window = this.windows.get(text) ?? { start: now, written: 0, suppressed: 0 };
    this.windows.set(text, window);
    if (now - window.start >= WINDOW) Object.assign(window, { start: now, written: 0 });
    if (++window.written > most) {
      window.suppressed++;
      return false;
    }
    const { suppressed } = window;
    window.suppressed = 0;
    try {
      this.logger[level](fitForLog(suppressed ? { ...fields, suppressed } : fields), text);
    } catch {
      // A broken logger has nowhere to be reported, and must not take an actor with it.
    }
    return true;
  }
}

const LONGEST_QUOTE = 255;
const LONGEST_FIELD = 2000;
/** Rules that were cut short could not be pasted. */
const LONGEST_BY_FIELD = new Map([
  ['peer', LONGEST_QUOTE],
  ['tolerate', 16_000],
]);

/** Text cut to `longest` characters and an ellipsis. */
export const clip = (text: string, longest = LONGEST_QUOTE): string =>
  text.length > longest ? `${text.slice(0, longest)}…` : text;

/** Text with nothing in it that a terminal would act on, or that would reorder or break a line. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\ufffd');

/** A peer's text, made safe to put in a sentence: bounded, and with no control characters. */
export const quote = (text: string): string => printable(JSON.stringify(clip(text)));

/** A Hop-by-Hop or End-to-End Identifier, as Wireshark shows it. */
export const hexId = (id: number): string => `0x${id.toString(16).padStart(8, '0')}`;

/** An encode error shows its caller the number or date at fault, which may be a subscriber's. */
export const withoutValues = (text: string): string =>
  text.replace(/(Cannot encode .*(?:, got| that holds) )[-+]?\d\S*$/gm, '$1[value withheld]');

/** The same error, unless it or a cause has a value to withhold. Its other properties are then left out. */
function errorWithoutValues(error: unknown, depth = 0): unknown {
  if (!(error instanceof Error) || depth > 8) return error;
  const message = withoutValues(String(error.message));
  const cause = errorWithoutValues(error.cause, depth + 1);
  if (message === error.message && cause === error.cause) return error;
  const copy =
    error instanceof DiameterError
      ? new DiameterError(error.code, message, { cause })
      : new Error(message, { cause });
  return Object.assign(copy, { stack: withoutValues(error.stack ?? '') });
}

/** JSON escapes only the ASCII controls, and a peer chooses how long its name is. */
function fitForLog(fields: object): object {
  const fit = (key: string, value: unknown): unknown => {
    if (value instanceof Error) return errorWithoutValues(value);
    // A thrown object may be a whole message.
    if (key === 'err' && typeof value === 'object') return messageOf(value);
    if (typeof value !== 'string') return value;
    return printable(clip(withoutValues(value), LONGEST_BY_FIELD.get(key) ?? LONGEST_FIELD));
  };
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, fit(key, value)]));
}

/** Runs a user's function whose result nobody needs. If it throws or rejects, `text` and `where` are logged. */
export function runLogged(log: Log, text: string, work: () => unknown, where: object = {}): void {
  const report = (err: unknown): void => log.error(text, { ...where, err });
  try {
    const result = work();
    if (isThenable(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}
