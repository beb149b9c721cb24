/** Faults that need a process and a network namespace of their own. They run against the build. */
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';

const script = fileURLToPath(new URL('faults.mjs', import.meta.url));

let seen: any;

beforeAll(async () => {
  const unshare = process.getuid?.() === 0 ? ['--net'] : ['--net', '--map-root-user'];
  const shell = 'PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && ulimit -n 256 && exec "$@"';
  const command = [...unshare, '--mount', 'sh', '-c', shell, 'sh', process.execPath, script];
  seen = JSON.parse((await promisify(execFile)('unshare', command, { timeout: 150_000 })).stdout);
});

test('traffic survives the loss of the path in use, and the loss of the last path ends the connection', () => {
  const { results, downsWithOnePath, warnings } = seen.pathLoss;
  expect(results).toEqual(Array(40).fill(2001));
  expect(downsWithOnePath).toBe(0);
  expect(warnings).toContain('The SCTP path to 127.0.1.1 is unreachable');
  expect(warnings).toContain('The SCTP association was aborted, or its last path was lost');
});

test('a remote address that stays silent gives way to the next after attemptTimeout', () => {
  expect(seen.silentAddress).toEqual({ address: '127.0.0.1' });
});

test('a listener that runs out of descriptors accepts again once there are some', () => {
  const { warnings, result } = seen.noDescriptors;
  expect(warnings).toContain('SCTP accept EMFILE: too many open files');
  expect(result).toBe(2001);
});

test('a listener binds every address of a name that this machine has', () => {
  expect(seen.severalAddresses).toEqual([2001, 2001, 2001]);
});

test('under bindv6only, listeners and diallers still take both families', () => {
  expect(seen.bindv6only).toEqual([2001, 2001, 2001]);
});
