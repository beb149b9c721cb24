import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { folder, manifest, root } from '../support/files.js';
import { freePort, start } from '../support/processes.js';

it('replay leaves no copy of a piped capture when its terminal hangs up', async () => {
  const directory = folder()();
  const line = [join(root, manifest.bin.diameter), 'replay', '-', `127.0.0.1:${await freePort()}`];
  const program = start(process.execPath, line, { env: { ...process.env, TMPDIR: directory } });
  await vi.waitFor(() => expect(readdirSync(directory, { recursive: true })).toHaveLength(2), 20_000);
  await program.stop('SIGHUP');
  expect(readdirSync(directory)).toEqual([]);
});
