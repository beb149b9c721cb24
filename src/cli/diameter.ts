#!/usr/bin/env node
import { Exit } from './command.js';
import { main } from './main.js';
import { note } from './terminal.js';

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough.
  if (error.code === 'EPIPE') return;
  note(`cannot write the output: ${error.message}`);
  process.exit(Exit.usage);
});

process.exitCode = await main(process.argv.slice(2));
