import { CLIENT_HELP, CLIENT_OPTIONS, connectionLost, withClient } from './client.js';
import { CommandError, Exit, positive, readArguments } from './command.js';
import { reportLines } from './load-report.js';
import { type Job, LoadRun, PLAN_OPTIONS, planFrom, untilInterrupted } from './load-run.js';
import { readRequestFile } from './request-file.js';
import { print, printJson } from './terminal.js';
import { chosenVocabulary } from './vocabulary.js';

export const help = `Usage: diameter load [options] HOST[:PORT] REQUEST

Sends a request over and over on one connection, then prints the rate, latencies and
result codes. If the request has no Session-Id, each gets its own. Ctrl-C ends it early.
REQUEST is a file of JSON or YAML, as for diameter send.

  -r, --rate N              requests a second (default: as fast as they are answered)
  -c, --concurrency N       requests awaiting answers (default 16, or 10000 with --rate)
  -n, --requests N          stop after this many
      --duration TIME       stop after this long (default 10s, unless --requests is given)
      --latency-from WHEN   with --rate: when a request was due (the default), or sent
  -q, --quiet               show no progress on stderr
${CLIENT_HELP}

Exit status: 0 if every request got a 2xxx answer, 1 if not,
2 for wrong usage or input, 3 if the connection failed or was lost.`;

const OPTIONS = {
  ...CLIENT_OPTIONS,
  ...PLAN_OPTIONS,
  requests: { type: 'string', short: 'n' },
  'latency-from': { type: 'string' },
} as const;

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const [address, path] = positionals;
  if (address === undefined || path === undefined || positionals.length > 2) {
    throw new CommandError('load takes HOST[:PORT] and one request file; see --help');
  }
  const plan = planFrom(flags, positive('requests', flags.requests, 'whole number'));
  const request = await readRequestFile(path, await chosenVocabulary(flags));
  return withClient({ address, flags, request }, async (client) => {
    const call = () => client.call(request);
    const job: Job = (measure) => measure(call);
    const report = await untilInterrupted(client.lost, (signal) =>
      new LoadRun(plan, job, signal).run({ quiet: flags.quiet ?? false }),
    );
    if (flags.json) printJson(report);
    else print(reportLines(report, [request.vocabulary], 'requests'));
    if (client.lost.aborted) throw connectionLost(address);
    return report.succeeded === report.sent ? Exit.success : Exit.failure;
  });
}
