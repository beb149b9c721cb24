import { isRecord } from '../../actors/util/checks.js';
import { messageOf } from '../../dictionaries/error.js';
import { formatTree } from '../debug/format-tree.js';
import type { ActorNode } from '../debug/types.js';
import { CommandError, duration, Exit, readArguments } from './command.js';
import { print, printJson } from './terminal.js';

const EXAMPLE = 'http://127.0.0.1:PORT/?token=TOKEN';

export const help = `Usage: diameter tree [options] ADDRESS

Shows the actor tree of a running node. ADDRESS is the one that its inspector
gives: ${EXAMPLE}

Other users can see a command's arguments. To keep the token from them, leave it
out of ADDRESS and set DIAMETER_INSPECTOR_TOKEN.

  -t, --timeout TIME   how long to wait (default 5s)
      --json           print JSON

Exit status: 0 on success, 2 for wrong usage, 3 if no tree could be fetched.`;

const OPTIONS = { timeout: { type: 'string', short: 't' }, json: { type: 'boolean' } } as const;

const isTree = (value: unknown): value is ActorNode =>
  isRecord(value) &&
  typeof value.kind === 'string' &&
  typeof value.name === 'string' &&
  Array.isArray(value.children) &&
  value.children.every(isTree);

async function fetchTree(address: URL, token: string, timeout: number): Promise<ActorNode> {
  const response = await fetch(new URL('/api/tree', address), {
    headers: { authorization: `Bearer ${token}` },
    // The token goes only where the user pointed.
    redirect: 'manual',
    signal: AbortSignal.timeout(timeout),
  });
  const body = await response.text();
  if (response.status === 401)
    throw new Error('it refused the token, which changes each time the inspector starts');
  if (!response.ok) throw new Error(`it answered with HTTP status ${response.status}`);
  const tree: unknown = body.startsWith('{') ? JSON.parse(body) : undefined;
  if (!isTree(tree)) throw new Error('it is not an inspector');
  return tree;
}

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const [text = ''] = positionals;
  const address = /^https?:/.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  const token = address?.searchParams.get('token') || process.env.DIAMETER_INSPECTOR_TOKEN;
  if (!address || !token || positionals.length > 1) {
    throw new CommandError(`tree takes the inspector's whole address, as in ${EXAMPLE}`);
  }
  const tree = await fetchTree(address, token, duration('timeout', flags.timeout) ?? 5000).catch(
    (thrown: unknown) => {
      const reason = messageOf(thrown instanceof Error ? (thrown.cause ?? thrown) : thrown);
      throw new CommandError(`no tree from ${address.origin}: ${reason}`, Exit.unreachable);
    },
  );
  if (flags.json) printJson(tree);
  else print(formatTree(tree).split('\n'));
  return Exit.success;
}
