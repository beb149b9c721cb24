/** All the work that needs the file parsed. It takes and gives plain data, so that another thread can do it. */
import { checkForm } from './check-form.js';
import { type Fault, FaultyFile, type Problem } from './faults.js';
import type { AgentFile } from './schema.js';
import { YamlSource } from './yaml-source.js';

/** To find these problems in the text or, without any, to read it. */
export interface Job {
  readonly text: string;
  /** Whether the file was in a code page, which nothing in it names. */
  readonly isGuessed?: boolean;
  readonly problems?: readonly Problem[];
}

export interface Outcome {
  readonly file?: AgentFile;
  readonly faults: readonly Fault[];
}

export function parse({ text, isGuessed, problems }: Job): Outcome {
  try {
    return problems
      ? { faults: new YamlSource(text).locate(problems) }
      : { file: checkForm(new YamlSource(text, isGuessed)), faults: [] };
  } catch (thrown) {
    if (thrown instanceof FaultyFile) return { faults: thrown.faults };
    throw thrown;
  }
}
