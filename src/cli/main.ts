/** Finds the subcommand that a command line names, and runs it. */
import { readFileSync } from 'node:fs';
import { messageOf } from '../../dictionaries/error.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import { type Command, CommandError, Exit } from './command.js';
import { note, print } from './terminal.js';

const HELP = `Usage: diameter COMMAND [options]

  decode   show the Diameter messages in a capture, a log or a dump
  send     send a request to a peer and show the answer, or show the peer's capabilities
  load     send a request many times, and show the rate, latencies and result codes
  agent    run a routing agent from a YAML file, or print one to start from
  replay   send a capture's requests to a peer, and show how the answers differ
  tree     show the actor tree of a running inspector

Each command takes --help and --json. diameter --version shows the version.

Exit status: 0 on success, 1 for a faulty message or a failure answer,
2 for wrong usage or input, 3 for no connection or no answer.`;

/** Each is loaded on demand, so that `decode` starts without the actors. */
const COMMANDS = new Map<string, () => Promise<Command>>([
  ['decode', () => import('./decode.js')],
  ['send', () => import('./send.js')],
  ['load', () => import('./load.js')],
  ['agent', () => import('./agent.js')],
  ['replay', () => import('./replay.js')],
  ['tree', () => import('./tree.js')],
]);

const isHelp = (arg: string): boolean => arg === '--help' || arg === '-h';

async function dispatch([name, ...args]: string[]): Promise<Exit> {
  if (name === undefined) {
    console.error(HELP);
    return Exit.usage;
  }
  if (name === 'help' && args.length > 0) return dispatch([...args, '--help']);
  if (name === 'help' || isHelp(name)) return show(HELP);
  if (name === '--version') {
    return show(JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')).version);
  }
  const command = await COMMANDS.get(name)?.();
  if (command) return args.some(isHelp) ? show(command.help) : command.run(args);
  const hint = didYouMean(name, COMMANDS.keys()) || '; see diameter --help';
  throw new CommandError(`unknown command "${name}"${hint}`);
}

function show(text: string): Exit {
  print(text.split('\n'));
  return Exit.success;
}

/** Never rejects: whatever goes wrong becomes one line on stderr, and an exit status. */
export const main = (args: string[]): Promise<Exit> =>
  dispatch(args).catch((thrown: unknown) => {
    note(messageOf(thrown));
    return thrown instanceof CommandError ? thrown.status : Exit.usage;
  });
