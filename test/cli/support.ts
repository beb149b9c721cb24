import { join } from 'node:path';
import { Readable } from 'node:stream';
import { encode } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { vi } from 'vitest';
import { main } from '../../src/cli/main.js';
import { ours } from '../interop/support/nodes.js';
import { folder, manifest, root } from '../support/files.js';
import { cca, ccr, identity } from '../support/network.js';
import { start } from '../support/processes.js';

const wordsOf = (line: string | string[]) =>
  typeof line === 'string' ? line.split(' ').filter(Boolean) : line;

/** Starts the built command in a directory that has these files. */
export function startDiameter(line: string | string[], files: Record<string, any> = {}) {
  return start(process.execPath, [join(root, manifest.bin.diameter), ...wordsOf(line)], {
    cwd: folder(files)(),
  });
}

/** Runs it to its end. `files.stdin` is also piped in. */
export function spawnDiameter(line: string | string[], files: Record<string, any> = {}) {
  const program = startDiameter(line, files);
  program.stdin.end(files.stdin);
  return program.exit;
}

/** The same in this process, which saves loading the library each time. Only one may run at a time. */
export async function diameter(line: string | string[], files: Record<string, any> = {}) {
  const output = { stdout: '', stderr: '' };
  const keep =
    (name: keyof typeof output, end = '') =>
    (text: unknown) => {
      output[name] += text + end;
      return true;
    };
  const stdin: any = Readable.from(files.stdin ? [Buffer.from(files.stdin)] : [], { objectMode: false });
  const spies = [
    vi.spyOn(process.stdout, 'write').mockImplementation(keep('stdout')),
    vi.spyOn(process.stderr, 'write').mockImplementation(keep('stderr')),
    vi.spyOn(console, 'error').mockImplementation(keep('stderr', '\n')),
    vi.spyOn(process, 'stdin', 'get').mockReturnValue(stdin),
  ];
  const before = process.cwd();
  process.chdir(folder(files)());
  try {
    const status: number = await main(wordsOf(line));
    return { status, ...output };
  } finally {
    process.chdir(before);
    for (const spy of spies) spy.mockRestore();
  }
}

/** The objects that `--json` printed. */
export const objectsIn = (stdout: string): any[] =>
  stdout
    .split(/^(?=\{)/m)
    .filter(Boolean)
    .map((each) => JSON.parse(each));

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
