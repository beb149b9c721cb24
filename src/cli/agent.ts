import { messageOf } from '../../dictionaries/error.js';
import type { Agent } from '../agent/agent.js';
import { type Fault, FaultyFile, quote } from '../agent/file/faults.js';
import type { Plan } from '../agent/plan.js';
import { starterFile } from '../agent/starter.js';
import { CommandError, Exit, type Flags, readArguments } from './command.js';
import { note, print, printJson } from './terminal.js';
import { chosenVocabulary, DICTIONARY_HELP, DICTIONARY_OPTIONS } from './vocabulary.js';

export const help = `Usage: diameter agent [FILE] [options]

Runs the routing agent that the YAML FILE describes. With no FILE, it prints one to start from.
SIGHUP reloads routes, peers and certificates. SIGTERM finishes the requests in hand, and stops.

      --check               only check the file
      --explain MESSAGE     only say which route takes the request in this file, and why each earlier
                            one does not: a request file as for diameter send, hex or binary
      --from HOST           the peer that the request comes from (default: its Origin-Host)
      --json                print the result of --check or --explain as JSON

For a request file:
${DICTIONARY_HELP}

Exit status: 0 on success, 1 if no route takes the request or the agent fails,
2 for a faulty file or wrong usage.`;

const OPTIONS = {
  ...DICTIONARY_OPTIONS,
  check: { type: 'boolean' },
  explain: { type: 'string' },
  from: { type: 'string' },
  json: { type: 'boolean' },
} as const;

const SCHEMA = new URL('../../agent.schema.json', import.meta.url);

/** In the form that editors and terminals turn into a link. */
function noteFaults(path: string, faults: readonly Fault[], kind = ''): void {
  for (const { line, column, message } of faults) note(`${path}:${line}:${column}: ${kind}${message}`);
}

/** A user's module may have a timer or a socket that would keep the process alive. Output gets a moment to leave. */
const exitSoon = (): unknown => setTimeout(() => process.exit(), 1000).unref();

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

function showChecked(path: string, { file, warnings }: Plan, json: boolean): Exit {
  const { listen = [], peers = [], routes } = file;
  const counts = [
    count(listen.length, 'listener'),
    count(peers.length, 'peer'),
    count(routes.length, 'route'),
  ];
  if (json) printJson({ faults: [], warnings });
  else {
    noteFaults(path, warnings, 'warning: ');
    print([`${path} is valid: ${counts.join(', ')}`]);
  }
  return Exit.success;
}

async function showExplained(plan: Plan, message: string, flags: Flags<typeof OPTIONS>): Promise<Exit> {
  const [{ explain }, { requestsIn }] = await Promise.all([
    import('../agent/explain.js'),
    import('./agent-requests.js'),
  ]);
  const requests = await requestsIn(message, await chosenVocabulary(flags));
  const explanations = requests.map((bin) => explain(plan, bin, flags.from));
  if (flags.json) printJson(explanations);
  else {
    for (const [index, { skipped, route, steps }] of explanations.entries()) {
      print([
        ...(explanations.length > 1 ? [`Request ${index + 1}:`] : []),
        ...skipped.map((each) => `not ${quote(each.route)}: ${each.why}`),
        route === null ? 'no route takes it:' : `${quote(route)} takes it:`,
        ...steps.map((step) => `  ${step}`),
      ]);
    }
  }
  return explanations.some(({ route }) => route === null) ? Exit.failure : Exit.success;
}

async function serve(path: string): Promise<Exit> {
  const say = (line: string): void => print([`${new Date().toISOString()} ${line}`]);
  const warn = (warnings: readonly Fault[]): void => noteFaults(path, warnings, 'warning: ');
  // Loaded only now, since a SIGHUP that came before its handler would end the process.
  const starting = import('../agent/agent.js').then(({ Agent }) => Agent.start(path, { say, warn }));
  let isStopping = false;
  // A signal that comes during the start waits for it. A start that fails is reported below.
  const once = (act: (agent: Agent) => unknown) => () => void starting.then(act, () => {});
  const reload = once(async (agent) => {
    if (isStopping) return;
    try {
      await agent.reload();
      say(`reloaded ${path}`);
    } catch (thrown) {
      if (isStopping) return;
      if (thrown instanceof FaultyFile) noteFaults(path, thrown.faults);
      else note(messageOf(thrown));
      say(`${path} was not reloaded, and the agent goes on as it was`);
    }
  });
  const stop = once((agent) => {
    if (!isStopping) say('draining');
    isStopping = true;
    return agent.stop();
  });
  process.on('SIGHUP', reload).on('SIGTERM', stop).on('SIGINT', stop);
  try {
    const agent = await starting;
    say(`${agent.service.info('Origin-Host')} has started, as process ${process.pid}`);
    const failure = await agent.stopped;
    exitSoon();
    if (failure) throw new CommandError(failure.message, Exit.failure);
    say('stopped');
    return Exit.success;
  } finally {
    process.off('SIGHUP', reload).off('SIGTERM', stop).off('SIGINT', stop);
  }
}

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const { check = false, explain: message, from, json = false } = flags;
  const [path] = positionals;
  if (args.length === 0) {
    print(starterFile(SCHEMA.href).trimEnd().split('\n'));
    return Exit.success;
  }
  if (path === undefined || positionals.length > 1)
    throw new CommandError('agent takes one FILE; see --help');
  if (from !== undefined && message === undefined) throw new CommandError('--from goes with --explain');
  if (json && !check && message === undefined)
    throw new CommandError('--json goes with --check or --explain');
  try {
    if (!check && message === undefined) return await serve(path);
    const plan = await (await import('../agent/plan.js')).loadPlan(path);
    try {
      return message === undefined
        ? showChecked(path, plan, json)
        : await showExplained(plan, message, flags);
    } finally {
      if (plan.file.routes.some(({ module }) => module)) exitSoon();
    }
  } catch (thrown) {
    if (!(thrown instanceof FaultyFile)) throw thrown;
    if (json) printJson({ faults: thrown.faults, warnings: [] });
    else noteFaults(path, thrown.faults);
    return Exit.usage;
  }
}
