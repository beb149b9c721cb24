/** The text of an agent's file, as it was at one moment. */
import { isUtf8 } from 'node:buffer';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { readText } from '../../../dictionaries/compiler/source-text.js';
import { type Fault, FaultyFile, type Problem, reasonOf } from './faults.js';
import { type Job, type Outcome, parse } from './parsing.js';
import type { AgentFile } from './schema.js';

/** Parsing takes about a millisecond for each kilobyte, and on this thread it would hold up every request. */
const LONGEST_FOR_THIS_THREAD = 32 * 1024;

async function parseAside(job: Job): Promise<Outcome> {
  if (job.text.length <= LONGEST_FOR_THIS_THREAD) return parse(job);
  const [outcome] = await once(
    new Worker(new URL('parsing-thread.js', import.meta.url), { workerData: job }),
    'message',
  );
  return outcome;
}

export class AgentText {
  readonly #text: string;
  readonly #isGuessed: boolean;

  constructor(path: string) {
    try {
      this.#text = readText(path);
      const bytes = readFileSync(path);
      // UTF-16 has a zero byte in each ASCII character.
      this.#isGuessed = !isUtf8(bytes) && !bytes.includes(0);
    } catch (cause) {
      throw new Error(`${path}: ${reasonOf(cause)}`, { cause });
    }
  }

  /** @throws FaultyFile */
  async read(): Promise<AgentFile> {
    const { file, faults } = await parseAside({ text: this.#text, isGuessed: this.#isGuessed });
    if (!file) throw new FaultyFile(faults);
    return file;
  }

  /** Gives the problems their lines and columns. */
  async locate(problems: readonly Problem[]): Promise<readonly Fault[]> {
    return problems.length === 0 ? [] : (await parseAside({ text: this.#text, problems })).faults;
  }
}
