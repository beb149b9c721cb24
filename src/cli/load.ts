import { CLIENT_HELP, CLIENT_OPTIONS, type Client, withClient } from './client.js';
import { CommandError, duration, Exit, type Flags, positive, readArguments } from './command.js';
import { LoadRun, type Plan, type Report } from './load-run.js';
import { type RequestFile, readRequestFile } from './request-file.js';
import { print, printJson } from './terminal.js';
import { chosenVocabulary, type Vocabulary } from './vocabulary.js';

export const help = `Usage: diameter load [options] HOST[:PORT] REQUEST.json

Sends a request over and over on one connection, then prints the rate, latencies and
result codes. If the request has no Session-Id, each gets its own. Ctrl-C ends it early.

  -r, --rate N              requests a second (default: as fast as they are answered)
  -c, --concurrency N       requests awaiting answers (default 16, or 10000 with --rate)
  -n, --requests N          stop after this many
      --duration TIME       stop after this long (default 10s, unless --requests is given)
  -q, --quiet               show no progress on stderr
${CLIENT_HELP}

Exit status: 0 if every request got a 2xxx answer, 1 if not,
2 for wrong usage or input, 3 if the connection failed or was lost.`;

const OPTIONS = {
  ...CLIENT_OPTIONS,
  rate: { type: 'string', short: 'r' },
  concurrency: { type: 'string', short: 'c' },
  requests: { type: 'string', short: 'n' },
  duration: { type: 'string' },
  quiet: { type: 'boolean', short: 'q' },
} as const;

const UNLIMITED = Number.POSITIVE_INFINITY;
const MAX_CONCURRENCY = 100_000;

function planFrom(flags: Flags<typeof OPTIONS>): Plan {
  const rate = positive('rate', flags.rate, 'number');
  const requests = positive('requests', flags.requests, 'whole number');
  const concurrency = positive('concurrency', flags.concurrency, 'whole number') ?? (rate ? 10_000 : 16);
  if (concurrency > MAX_CONCURRENCY)
    throw new CommandError(`--concurrency can be at most ${MAX_CONCURRENCY}`);
  const milliseconds = duration('duration', flags.duration) ?? (requests ? UNLIMITED : 10_000);
  return { rate: rate ?? UNLIMITED, requests: requests ?? UNLIMITED, concurrency, milliseconds };
}

/** Writes a line each second, over the last on a terminal. Returns a function that ends it. */
function showProgress(load: LoadRun): () => void {
  const erase = process.stderr.isTTY ? '\r\x1b[K' : '';
  let last = load.report();
  const timer = setInterval(() => {
    const now = load.report();
    const rate = Math.round((now.answered - last.answered) / (now.seconds - last.seconds));
    const counts = `${now.sent} sent, ${now.answered} answered, ${now.succeeded} succeeded`;
    process.stderr.write(`${erase}${Math.round(now.seconds)} s: ${counts}, ${rate}/s${erase ? '' : '\n'}`);
    last = now;
  }, 1000);
  return () => {
    clearInterval(timer);
    process.stderr.write(erase);
  };
}

function reportLines(report: Report, vocabulary: Vocabulary): string[] {
  const row = (title: string, text: string): string => `${title.padEnd(10)}${text}`;
  const results = (avp: string, counts: Record<string, number>): string[] =>
    Object.entries(counts).map(([code, count]) => {
      const label = vocabulary.label(avp, Number(code));
      return row('Result', `${count} × ${avp} ${code}${label ? ` (${label})` : ''}`);
    });
  const latency = Object.entries(report.latency ?? {}).map(([name, value]) => `${name} ${value.toFixed(2)}`);
  return [
    row('Requests', `${report.sent} sent, ${report.answered} answered, ${report.succeeded} succeeded`),
    row('Rate', `${report.rate} answers/s over ${report.seconds} s`),
    ...(report.latency ? [row('Latency', `${latency.join(', ')} ms`)] : []),
    ...results('Result-Code', report.resultCodes),
    ...results('Experimental-Result-Code', report.experimentalResultCodes),
    ...Object.entries(report.errors).map(([code, count]) => row('Error', `${count} × ${code}`)),
  ];
}

async function measure(client: Client, request: RequestFile, plan: Plan, quiet = false): Promise<Report> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  client.lost.addEventListener('abort', abort);
  // Once only: a second Ctrl-C ends the process without waiting for answers.
  process.once('SIGINT', abort);
  const load = new LoadRun(plan, () => client.call(request), stop.signal);
  const endProgress = quiet ? undefined : showProgress(load);
  await load.run();
  endProgress?.();
  process.off('SIGINT', abort);
  return load.report();
}

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const [address, path] = positionals;
  if (address === undefined || path === undefined || positionals.length > 2) {
    throw new CommandError('load takes HOST[:PORT] and one request file; see --help');
  }
  const plan = planFrom(flags);
  const request = await readRequestFile(path, await chosenVocabulary(flags));
  return withClient({ address, flags, request }, async (client) => {
    const report = await measure(client, request, plan, flags.quiet);
    if (flags.json) printJson(report);
    else print(reportLines(report, request.vocabulary));
    if (client.lost.aborted)
      throw new CommandError(`the connection to ${address} was lost`, Exit.unreachable);
    return report.succeeded === report.sent ? Exit.success : Exit.failure;
  });
}
