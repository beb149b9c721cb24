/** Holds the results of the release's tests against the list of outdated ones. */

export interface Result {
  /** The file, each `describe` and the title, joined by ` > `. */
  name: string;
  errors: string[];
  /** The internal file that it used. Such a test says nothing about the public API. */
  internal?: string;
}

export interface Outdated {
  reason: string;
  /**
   * Options that bring the released behaviour back. A corrected result has none, but where only the comparison with
   * the released codec sees the correction, `compareWithRelease: false` runs the test's own assertions.
   */
  restore?: object;
  /** Titles, after any `describe`, by file under `test/`. */
  tests: Record<string, string[]>;
}

const namesIn = ({ tests }: Outdated) =>
  Object.entries(tests).flatMap(([file, titles]) => titles.map((title) => `test/${file} > ${title}`));

const failuresIn = (results: Result[]) =>
  results.filter(({ errors, internal }) => errors.length && !internal);
const told = ({ name, errors }: Result) => `${name}\n${errors.join('\n')}`;

/** The tests that fail with no reason given. */
export function broken(results: Result[], outdated: Outdated[]): string[] {
  const listed = new Set(outdated.flatMap(namesIn));
  return failuresIn(results)
    .filter(({ name }) => !listed.has(name))
    .map(told);
}

/** The listed tests that do not fail. */
export function needlesslyListed(results: Result[], outdated: Outdated[]): string[] {
  const failing = new Set(failuresIn(results).map(({ name }) => name));
  const known = new Set(results.map(({ name }) => name));
  return outdated
    .flatMap(namesIn)
    .filter((name) => !failing.has(name))
    .map((name) => `${name}: ${known.has(name) ? 'it needs no excuse' : 'there is no such test'}`);
}

/** The options for each test that options can restore. One that is listed for two reasons gets those of both. */
export function restorable(outdated: Outdated[]): Record<string, object> {
  const corrected = new Set(outdated.filter(({ restore }) => !restore).flatMap(namesIn));
  const options: Record<string, object> = {};
  for (const entry of outdated)
    for (const name of namesIn(entry))
      if (!corrected.has(name)) options[name] = { ...options[name], ...entry.restore };
  return options;
}

/** The tests that did not pass with their options. */
export function notRestored(results: Result[], restored: Record<string, object>): string[] {
  const ran = new Set(results.filter(({ internal }) => !internal).map(({ name }) => name));
  const missing = Object.keys(restored).filter((name) => !ran.has(name));
  return [...failuresIn(results).map(told), ...missing.map((name) => `${name}: it did not run`)];
}
