import { fileURLToPath } from 'node:url';
import { start } from '../../support/processes.js';

const PROBE = fileURLToPath(new URL('../../../../shared/tools/probe/probe.py', import.meta.url));

/** What the probe's README asks of the node under test. */
export const PROBED_NODE = { watchdogTimer: 6000, capxTimeout: 2000, restrictConnections: false };

/** Runs the wire conformance probe, and gives all that it printed. */
export async function probe(role: 'server' | 'relay', ...ports: number[]) {
  const { exit, lines } = start('python3', ['-B', PROBE, role, ...ports]);
  return { status: (await exit).status, lines };
}
