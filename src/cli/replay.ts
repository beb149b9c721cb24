import { readCaptureBatches } from '../capture/read.js';
import { CLIENT_HELP, CLIENT_OPTIONS, connectionLost, withDialler } from './client.js';
import { about, CommandError, Exit, type Flags, positive, readArguments } from './command.js';
import { ProblemNotes } from './decode/problems.js';
import { nameOfInput, streamInput } from './input.js';
import { type Counts, reportLines, row } from './load-report.js';
import { concurrencyFrom, LoadRun, PLAN_OPTIONS, planFrom, untilInterrupted } from './load-run.js';
import { transportTo } from './peer-address.js';
import { Cast } from './replay/cast.js';
import { Comparison } from './replay/compare.js';
import { Connections } from './replay/connections.js';
import { type Exchange, Exchanges } from './replay/exchanges.js';
import type { Destination } from './replay/session.js';
import { CapturedSessions, SessionLoad } from './replay/session-load.js';
import { withRereadable } from './replay/source.js';
import { Subscribers } from './replay/subscribers.js';
import { print, printJson } from './terminal.js';
import { chosenVocabulary } from './vocabulary.js';

export const help = `Usage: diameter replay [options] CAPTURE HOST[:PORT]

Sends the requests that a capture's clients made to the peer at HOST, and shows how each
answer differs from the captured one. Each session is sent in order, with a new Session-Id.
CAPTURE is a pcap or pcapng file, or - for stdin. It connects to no other address.

      --client NAME         only requests with this Origin-Host, even a server's (repeatable)
      --session ID          only this session (repeatable)
      --subscriber ID       only the sessions of this IMSI, MSISDN or user name (repeatable)
      --keep-destination    leave Destination-Realm and -Host as captured (default: the peer's)
      --ignore AVP          do not compare this AVP, by name or code (repeatable)
  -c, --concurrency N       sessions at once (default 1; under load 16, or 10000 with --rate)
  -q, --quiet               show only the summary

Any of the next three makes it a load test of whole sessions, each with another subscriber.

  -r, --rate N              sessions a second (default: as fast as they end)
  -n, --count N             stop after this many sessions
      --duration TIME       stop after this long (default 10s, unless --count is given)
      --imsi FIRST, --msisdn FIRST
                            count up from these (default: the first in the capture)
      --subscribers N       start again after this many subscribers
      --keep-subscribers    use the captured subscribers every time

${CLIENT_HELP}

Exit status: 0 if every answer is as captured (under load, if every result code is), 1 if not,
2 for wrong usage or input, 3 if a connection failed or was lost.`;

const OPTIONS = {
  ...CLIENT_OPTIONS,
  ...PLAN_OPTIONS,
  client: { type: 'string', multiple: true },
  session: { type: 'string', multiple: true },
  subscriber: { type: 'string', multiple: true },
  'keep-destination': { type: 'boolean' },
  ignore: { type: 'string', multiple: true },
  count: { type: 'string', short: 'n' },
  imsi: { type: 'string' },
  msisdn: { type: 'string' },
  subscribers: { type: 'string' },
  'keep-subscribers': { type: 'boolean' },
} as const;

type ReplayFlags = Flags<typeof OPTIONS>;

interface Replay {
  readonly path: string;
  readonly address: string;
  readonly flags: ReplayFlags;
  readonly cast: Cast;
  readonly destination: Destination;
}

/** What either kind of replay has to say at its end. */
interface Summary {
  readonly json: object;
  readonly lines: readonly string[];
  readonly isAsCaptured: boolean;
}

const NUMBERING = ['imsi', 'msisdn', 'subscribers'] as const;

function refuseAny(flags: ReplayFlags, options: readonly (keyof ReplayFlags)[], why: string): void {
  const given = options.find((option) => option in flags);
  if (given) throw new CommandError(`--${given} ${why}`);
}

function subscribersFrom(flags: ReplayFlags): Subscribers | undefined {
  if (flags['keep-subscribers']) return void refuseAny(flags, NUMBERING, 'cannot go with --keep-subscribers');
  const [imsi, msisdn] = (['imsi', 'msisdn'] as const).map((option) => {
    const digits = flags[option]?.replace(/^\+/, '');
    if (digits === undefined || /^\d{6,15}$/.test(digits)) return digits;
    throw new CommandError(`--${option} takes 6 to 15 digits, not "${flags[option]}"`);
  });
  const size = positive('subscribers', flags.subscribers, 'whole number') ?? Number.POSITIVE_INFINITY;
  return new Subscribers({ imsi, msisdn, size });
}

const leftOutText = (leftOut: Counts): string[] =>
  [...leftOut].map(([reason, count]) => `${count} × ${reason}`);

/**
 * Reads the capture before anything is sent, to learn who takes part. Gives what was left out.
 * @param keep Gives a reason to leave a request out, if there is one.
 */
async function survey(
  { path, flags, cast }: Replay,
  file: string,
  keep: (exchange: Exchange) => string | undefined = () => undefined,
): Promise<Counts> {
  const problems = new ProblemNotes(nameOfInput(path));
  const exchanges = new Exchanges(flags, (problem) => problems.add(problem));
  const { leftOut } = exchanges;
  await about(nameOfInput(path), async () => {
    for await (const exchange of exchanges.read(readCaptureBatches(streamInput(file)))) {
      const reason = keep(exchange);
      if (reason) leftOut.add(reason);
      else await cast.add(exchange);
    }
    problems.end();
    const but = leftOut.size > 0 ? `; left out are ${leftOutText(leftOut).join(', ')}` : '';
    if (cast.clients.length === 0) throw new Error(`it has no request to replay${but}`);
  });
  return leftOut;
}

/** Connects, has `play` send the requests, and shows the summary. */
function perform(
  { address, flags, cast }: Replay,
  leftOut: Counts,
  play: (connections: Connections, signal: AbortSignal) => Promise<Summary>,
): Promise<Exit> {
  return withDialler(address, flags, async (dialler) => {
    const connections = await Connections.open(dialler, cast);
    for (const [id, count] of connections.unsupported())
      leftOut.set(`of application ${id}, which the peer does not have`, count);
    const { json, lines, isAsCaptured } = await untilInterrupted(dialler.lost, (signal) =>
      play(connections, signal),
    );
    const { requestsFromPeer } = connections;
    if (flags.json) printJson({ ...json, leftOut: Object.fromEntries(leftOut), requestsFromPeer });
    else {
      const fromPeer = row('Received', `${requestsFromPeer} × a request from the peer, answered with 2001`);
      print([
        ...lines,
        ...leftOutText(leftOut).map((text) => row('Left out', text)),
        ...(requestsFromPeer ? [fromPeer] : []),
      ]);
    }
    if (dialler.lost.aborted) throw connectionLost(address);
    return isAsCaptured ? Exit.success : Exit.failure;
  });
}

function compare(replay: Replay): Promise<Exit> {
  const { path, flags, cast, destination } = replay;
  refuseAny(
    flags,
    [...NUMBERING, 'keep-subscribers'],
    'is for a load test; add --rate, --count or --duration',
  );
  const settings = {
    destination,
    concurrency: concurrencyFrom(flags.concurrency) ?? 1,
    ignored: (flags.ignore ?? []).map((name) => name.toLowerCase()),
    json: flags.json ?? false,
    quiet: flags.quiet ?? false,
  };
  return withRereadable(path, async (file) =>
    perform(replay, await survey(replay, file), async (connections, signal) => {
      const comparison = new Comparison(cast, connections, settings);
      await comparison.run(new Exchanges(flags).read(readCaptureBatches(streamInput(file))), signal);
      const { counts, paths } = comparison;
      return {
        json: { ...counts, differences: Object.fromEntries(paths) },
        lines: [...(settings.quiet ? [] : ['']), ...comparison.summaryLines()],
        isAsCaptured: counts.different + counts.unanswered === 0 && !signal.aborted,
      };
    }),
  );
}

async function load(replay: Replay): Promise<Exit> {
  const { path, flags, cast, destination } = replay;
  refuseAny(flags, ['ignore'], 'has no use in a load test, which compares only result codes');
  const plan = planFrom(flags, positive('count', flags.count, 'whole number'));
  const subscribers = subscribersFrom(flags);
  const captured = new CapturedSessions();
  const leftOut = await survey(replay, path, (exchange) => captured.add(exchange));
  return perform(replay, leftOut, async (connections, signal) => {
    const sessions = new SessionLoad(captured, connections, destination, subscribers);
    const report = await new LoadRun(plan, sessions.job, signal).run({ quiet: flags.quiet ?? false });
    const vocabularies = [...cast.applications.values()].map(({ vocabulary }) => vocabulary);
    return {
      json: { sessions: { captured: sessions.size, ...sessions.counts }, ...report },
      lines: [sessions.summaryLine(), ...reportLines(report, vocabularies, 'sessions')],
      isAsCaptured: sessions.counts.asCaptured === sessions.counts.started,
    };
  });
}

export async function run(args: string[]): Promise<Exit> {
  const { values: flags, positionals } = readArguments(args, OPTIONS);
  const [path, address] = positionals;
  if (path === undefined || address === undefined || positionals.length > 2)
    throw new CommandError('replay takes one capture and HOST[:PORT]; see --help');
  // A mistake in the address should not wait until a large capture has been read.
  await transportTo(address, flags);
  const destination = {
    host: flags['destination-host'],
    realm: flags['destination-realm'],
    keep: flags['keep-destination'] ?? false,
  };
  const replay = { path, address, flags, destination, cast: new Cast(flags, await chosenVocabulary(flags)) };
  return (flags.rate ?? flags.count ?? flags.duration) === undefined ? compare(replay) : load(replay);
}
