/** What is wrong with an agent's file, and where. */

/** The keys and list indices that lead to a value. */
export type Path = readonly (string | number)[];

/** A fault whose line is not yet known. Its message gives the cause, and then what to do. */
export interface Problem {
  readonly path: Path;
  readonly message: string;
  /** Whether the key is at fault, rather than its value. */
  readonly inKey?: boolean | undefined;
}

/** Lines and columns count from 1. */
export interface Fault {
  readonly line: number;
  readonly column: number;
  readonly message: string;
}

/** The file cannot be used. */
export class FaultyFile extends Error {
  constructor(readonly faults: readonly Fault[]) {
    super(faults.map(({ line, column, message }) => `${line}:${column}: ${message}`).join('\n'));
  }
}

const LONGEST_QUOTE = 80;

export const quote = (text: string): string =>
  JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);

export const reasonOf = (thrown: unknown): string =>
  thrown instanceof Error ? thrown.message || String(Object(thrown).code) : String(thrown);

/** The library's words for what it refuses, without the name of its option, which the file's reader has never seen. */
export const withoutOptionName = (thrown: unknown): string =>
  reasonOf(thrown).replace(/^(?:\w+ )??\w+(?:\.[\w-]+|\[(?:\d+|"[^"]*")\])+(:?) /, (_, colon) =>
    colon ? '' : 'it ',
  );

/** Adds `advice`, unless the library's words already say what to give. */
export function withAdvice(thrown: unknown, advice: string): string {
  const reason = withoutOptionName(thrown).replace(/^Cannot encode (?:the message at \S+|\S+): /, '');
  return /; |must be /.test(reason) ? reason : `${reason.replace(/\.$/, '')}; ${advice}`;
}

export const showPath = (path: Path): string =>
  path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    .join('')
    .slice(1);

/** A place in the file. Its problems are gathered, so that one run shows them all. */
export class Place {
  constructor(
    readonly problems: Problem[] = [],
    readonly warnings: Problem[] = [],
    readonly path: Path = [],
  ) {}

  at(...steps: Path): Place {
    return new Place(this.problems, this.warnings, [...this.path, ...steps]);
  }

  report(message: string): undefined {
    this.problems.push({ path: this.path, message });
  }

  reportKey(message: string): undefined {
    this.problems.push({ path: this.path, message, inKey: true });
  }

  /** For what is allowed, but more often a slip. */
  warn(message: string): void {
    this.warnings.push({ path: this.path, message });
  }
}
