import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { incident } from '../capture/incident.js';
import { folder, manifest, root } from '../support/files.js';
import { codeBlocks, succeed } from './support.js';

const PAGE = 'docs/guides/captures.md';

test('each command in the guide to captures prints what the page shows', async () => {
  const script = codeBlocks(PAGE, 'js')[0]!.code;
  const at = folder({ 'trace.pcap': incident, 'refusals.mjs': script, 'node_modules/.keep': '' });
  symlinkSync(root, at('node_modules/diameter-actors'));
  const transcripts = codeBlocks(PAGE, 'console');
  expect(transcripts).not.toEqual([]);
  for (const { code } of transcripts) {
    const [command, ...printed] = code.split('\n');
    const [, program, ...args] = command!.split(' ');
    if (program === 'npx') args[0] = join(root, manifest.bin.diameter);
    expect(await succeed(at(), process.execPath, ...args), command).toBe(printed.join('\n'));
  }
});
