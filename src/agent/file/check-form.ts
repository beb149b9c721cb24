/** Checks the form of an agent's file. What its values refer to is for `plan.ts` to check. */
import * as v from 'valibot';
import { FaultyFile, type Path, type Problem, showPath } from './faults.js';
import { type AgentFile, agentFile, FORMAT_VERSION } from './schema.js';
import { isMapping } from './values.js';
import type { YamlSource } from './yaml-source.js';

const MOST_ROUNDS = 20;

function problemOf({ path: given, message }: v.BaseIssue<unknown>): Problem {
  const steps = given ?? [];
  const path = steps.flatMap(({ key }): Path => (typeof key === 'number' ? [key] : [String(key)]));
  return { path, message, inKey: steps.at(-1)?.origin === 'key' };
}

/** A misspelt key would otherwise be reported twice: as unknown, and as missing. */
function withoutEchoes(problems: Problem[]): Problem[] {
  const meant = problems.flatMap(({ path, message }) => {
    const [, key] = /^unknown key; did you mean "(.*)"/.exec(message) ?? [];
    return key === undefined ? [] : showPath([...path.slice(0, -1), key]);
  });
  return problems.filter(({ path, inKey }) => !(inKey && meant.includes(showPath(path))));
}

/** These would make every other fault misleading. */
function problemOfWhole(data: unknown): Problem | undefined {
  if (!data) return { path: [], message: 'the file is empty; "diameter agent" prints one to start from' };
  if (!isMapping(data) || !(Number(data.version) > FORMAT_VERSION)) return undefined;
  const message = `this release reads only version ${FORMAT_VERSION}; upgrade diameter-actors to use this file`;
  return { path: ['version'], message };
}

/** @throws FaultyFile */
export function checkForm(source: YamlSource): AgentFile {
  const problem = problemOfWhole(source.data);
  if (problem) throw new FaultyFile(source.locate([problem]));
  const problems = new Map<string, Problem>();
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { success, output, issues = [] } = v.safeParse(agentFile, source.data);
    if (success && round === 0) return output;
    for (const each of issues.map(problemOf)) problems.set(showPath(each.path), each);
    // Valibot names only the first unknown key of a mapping. Without that one, it names the next.
    const unknown = issues.flatMap(
      ({ message, path }) => (message.startsWith('unknown key') && path?.at(-1)) || [],
    );
    if (unknown.length === 0) break;
    for (const { input, key } of unknown) Reflect.deleteProperty(Object(input), String(key));
  }
  throw new FaultyFile(source.locate(withoutEchoes([...problems.values()])));
}
