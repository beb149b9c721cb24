import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { encode } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { folder, root } from '../compiler/support.js';
import { ours } from '../interop/support/nodes.js';
import { start } from '../interop/support/processes.js';
import { cca, ccr, identity } from '../support/network.js';

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Starts the built command in a directory that has these files. An object is saved as JSON. */
export function startDiameter(line: string | string[], files: Record<string, any> = {}) {
  const contents = Object.entries(files).map(([name, content]) => [
    name,
    typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  ]);
  const args = typeof line === 'string' ? line.split(' ').filter(Boolean) : line;
  const cwd = folder(Object.fromEntries(contents))();
  return start(process.execPath, [join(root, manifest.bin.diameter), ...args], { cwd });
}

/** Runs it to its end. `files.stdin` is also piped in. */
export function diameter(line: string | string[], files: Record<string, any> = {}) {
  const program = startDiameter(line, files);
  program.stdin.end(files.stdin);
  return program.exit;
}

/** How a mistake ends: one line on stderr, and nothing else. */
export const refusal = (message: string, status = 2) => ({
  status,
  stdout: '',
  stderr: `diameter: ${message}\n`,
});

export const ccrBytes = (more = {}) =>
  encode(creditControl, 'CCR', ccr({ ...identity('client.example.com'), ...more })).bin;

/** The least that a request file needs. */
export const ccrFile = (more = {}) => ({
  dictionary: 'credit-control',
  name: 'CCR',
  msg: { 'Service-Context-Id': 'x', 'CC-Request-Type': 'INITIAL_REQUEST', 'CC-Request-Number': 0, ...more },
});

/** A Credit-Control server on loopback. `requests` has all that reached its handler. */
export async function chargingServer(answer: any = (request) => cca(request), transport = {}, options = {}) {
  const requests: any[] = [];
  const handleRequest = (request) => answer(request, requests.push(request));
  const applications = { cc: { dictionary: creditControl, handleRequest, requestErrors: 'callback' } };
  const server = await ours('ocs.example.net', applications, { restrictConnections: false, ...options });
  return Object.assign(server, { requests, address: `127.0.0.1:${await server.listen(transport)}` });
}

/** Any character that a terminal might obey. */
export const CONTROLS = /(?!\n)[\p{Cc}\p{Cf}]/u;
export const HOSTILE = '\x1b[2J\x9b31m\u202e\nforged';
