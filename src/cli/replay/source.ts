import { createWriteStream, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { about } from '../command.js';
import { nameOfInput, streamInput } from '../input.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Does `work` with the path of a file that can be read twice. A pipe cannot, so it is copied to one. */
export async function withRereadable<T>(path: string, work: (path: string) => Promise<T>): Promise<T> {
  const stats = path === '-' ? undefined : await about(path, () => statSync(path, { throwIfNoEntry: false }));
  if (path !== '-' && (!stats || stats.isFile())) return work(path);
  // Only its owner can open this directory, which matters as captures hold keys.
  const directory = mkdtempSync(join(tmpdir(), 'diameter-replay-'));
  const remove = (): void => rmSync(directory, { recursive: true, force: true });
  const onSignal = (signal: NodeJS.Signals): void => {
    remove();
    // With this listener gone the signal ends the process, unless the replay is listening to end in good order.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.once(signal, onSignal);
  // The command exits at once if its output cannot be written.
  process.once('exit', remove);
  try {
    const copy = join(directory, 'capture');
    await about(nameOfInput(path), () => pipeline(streamInput(path), createWriteStream(copy)));
    return await work(copy);
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    process.off('exit', remove);
    remove();
  }
}
