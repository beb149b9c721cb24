/** Other programs, started for the length of one test. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';

/** Starts a program. `lines` collects its stdout and stderr. */
export function start(command: string, args: (string | number)[], options = {}) {
  const child = spawn(command, args.map(String), options);
  const lines: string[] = [];
  const output = { stdout: '', stderr: '' };
  const waiting = new Set<() => void>();
  let ended = false;
  const wake = () => {
    for (const check of waiting) check();
  };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
    createInterface(child[name]).on('line', (line) => {
      lines.push(line);
      wake();
    });
  }
  child.on('error', (error) => lines.push(error.message));
  child.stdin.on('error', (error) => lines.push(error.message));
  const exit = new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on('close', (status) => {
      ended = true;
      wake();
      resolve({ status, ...output });
    }),
  );
  const stop = (signal: NodeJS.Signals = 'SIGKILL') => {
    child.kill(signal);
    return exit;
  };
  onTestFinished(async () => void (await stop()));

  const taken = new Set<number>();
  /** The first line that matches and that no earlier call has taken. Fails with all the output so far. */
  const line = (pattern: RegExp, timeout = 60_000) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const settle = (outcome: () => void) => {
        clearTimeout(timer);
        waiting.delete(check);
        outcome();
      };
      const fail = (why: string) =>
        settle(() => reject(new Error(`${command} ${why} before ${pattern}:\n${lines.join('\n')}`)));
      const timer = setTimeout(() => fail(`ran for ${timeout} ms`), timeout);
      const check = () => {
        const index = lines.findIndex((each, at) => !taken.has(at) && pattern.test(each));
        if (index >= 0) {
          taken.add(index);
          settle(() => resolve(pattern.exec(lines[index]!)!));
        } else if (ended) fail('ended');
      };
      waiting.add(check);
      check();
    });

  return {
    lines,
    line,
    exit,
    stop,
    stdin: child.stdin,
    tell: (text: string) => void child.stdin.write(`${text}\n`),
  };
}

/** Runs a program to its end, and gives its stdout. Fails unless it succeeds. */
export async function run(command: string, args: (string | number)[], options = {}) {
  const program = start(command, args, options);
  const { status, stdout } = await program.exit;
  if (status !== 0) throw new Error(`${command} exited with ${status}:\n${program.lines.join('\n')}`);
  return stdout;
}

/** A port for a program that cannot choose its own. */
export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  return port;
}
