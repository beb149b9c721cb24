import type { Logger } from 'pino';
import type { Clock } from '../supervision/index.js';
import { isThenable } from './callbacks.js';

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

  warn(text: string, fields: object): void {
    this.write('warn', text, fields);
  }

  error(text: string, fields: object): void {
    this.write('error', text, fields);
  }

  private write(level: 'info' | 'warn' | 'error', text: string, fields: object): void {
    const now = this.clock.now();
    const window = this.windows.get(text) ?? { start: now, written: 0, suppressed: 0 };
    this.windows.set(text, window);
    if (now - window.start >= WINDOW) Object.assign(window, { start: now, written: 0 });
    if (++window.written > RECORDS_PER_WINDOW) {
      window.suppressed++;
      return;
    }
    const { suppressed } = window;
    window.suppressed = 0;
    try {
      this.logger[level](suppressed ? { ...fields, suppressed } : fields, text);
    } catch {
      // A broken logger has nowhere to be reported, and must not take an actor with it.
    }
  }
}

const LONGEST_QUOTE = 255;

/** A peer's text, made safe to put in a sentence: bounded, and with no control characters. */
export function quote(text: string): string {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return JSON.stringify(shown).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\ufffd');
}

/** Runs a user's function whose result nobody needs. If it throws or rejects, `text` is logged. */
export function runLogged(log: Log, text: string, work: () => unknown): void {
  const report = (err: unknown): void => log.error(text, { err });
  try {
    const result = work();
    if (isThenable(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}
