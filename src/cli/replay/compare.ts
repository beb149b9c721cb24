/** Replays a capture once, and shows how each answer differs. */

import { boundedKey } from '../../../actors/util/bounded-key.js';
import { clip } from '../../../actors/util/log.js';
import { Recent } from '../../../actors/util/recent.js';
import { messageOf } from '../../../dictionaries/error.js';
import { resultOf } from '../../3gpp/result.js';
import { sessionOf } from '../../capture/subscriber.js';
import { Counts, row } from '../load-report.js';
import { print, printJson } from '../terminal.js';
import { type Reading, readMessage } from '../vocabulary.js';
import type { Cast } from './cast.js';
import type { Connections, Route } from './connections.js';
import { type Difference, differences } from './differences.js';
import type { Exchange } from './exchanges.js';
import { avpsIn } from './raw-avps.js';
import { type Destination, ReplayedSession } from './session.js';

const MOST_SESSIONS = 50_000;

export interface Settings {
  readonly destination: Destination;
  /** How many requests may be in hand. With 1, they keep the capture's order across sessions too. */
  readonly concurrency: number;
  readonly ignored: readonly string[];
  readonly json: boolean;
  /** Show only the summary. */
  readonly quiet: boolean;
}

/** What came of one request. `--json` prints it. */
interface Outcome {
  frame: number;
  name: string;
  capturedSession: string | undefined;
  session: string | undefined;
  /** `uncompared` is an answer to a request that has none in the capture. */
  outcome: 'same' | 'different' | 'uncompared' | 'unanswered';
  result?: { code: number; name: string | undefined };
  error?: string;
  differences: Difference[];
}

const LONGEST_VALUE = 100;

/** A value can be a whole document, as User-Data is. Of a long one, the part where the two begin to differ is shown. */
function differenceLine({ path, captured, replayed }: Difference): string {
  let same = 0;
  while (captured?.[same] !== undefined && captured[same] === replayed?.[same]) same++;
  const start = same < LONGEST_VALUE / 2 ? 0 : same - LONGEST_VALUE / 4;
  const shown = (text: string | null): string => {
    if (text === null || text.length <= LONGEST_VALUE) return text ?? 'absent';
    return `${start > 0 ? '…' : ''}${clip(text.slice(start), LONGEST_VALUE)}`;
  };
  return `  ${path}: was ${shown(captured)}, now ${shown(replayed)}`;
}

function outcomeLines({
  frame,
  name,
  capturedSession,
  outcome,
  result,
  error,
  differences,
}: Outcome): string[] {
  const code = result ? `${result.code}${result.name ? ` (${result.name})` : ''}` : 'no result code';
  const verdict = {
    same: `${code}, as captured`,
    different: `${code}, differs`,
    uncompared: `${code}, and the capture has no answer`,
    unanswered: `no answer: ${error}`,
  }[outcome];
  return [
    `frame ${frame}  ${name}  ${capturedSession ?? '(no session)'}  ${verdict}`,
    ...differences.map(differenceLine),
  ];
}

export class Comparison {
  readonly counts = { sent: 0, same: 0, different: 0, uncompared: 0, unanswered: 0 };
  /** How many answers differ at each path. */
  readonly paths = new Counts();
  readonly #sessions = new Recent<string, ReplayedSession>(MOST_SESSIONS);

  constructor(
    private readonly cast: Cast,
    private readonly connections: Connections,
    private readonly settings: Settings,
  ) {}

  /** Sends each request once the one before it in its session has ended. */
  async run(exchanges: AsyncIterable<Exchange>, signal: AbortSignal): Promise<void> {
    const lastOfSession = new Map<string | undefined, Promise<void>>();
    const failures: unknown[] = [];
    let inHand = 0;
    let onEnd = (): void => {};
    const untilFewerThan = async (limit: number): Promise<void> => {
      while (inHand >= limit) await new Promise<void>((resolve) => (onEnd = resolve));
    };
    for await (const exchange of exchanges) {
      await untilFewerThan(this.settings.concurrency);
      if (signal.aborted || failures.length > 0) break;
      const route = this.connections.routeFor(exchange);
      if (!route) continue;
      const { session } = exchange;
      inHand++;
      const turn = (lastOfSession.get(session) ?? Promise.resolve())
        .then(async () => void (signal.aborted || this.#show(await this.#replay(route, exchange))))
        .catch((thrown: unknown) => void failures.push(thrown))
        .finally(() => {
          if (lastOfSession.get(session) === turn) lastOfSession.delete(session);
          inHand--;
          onEnd();
        });
      lastOfSession.set(session, turn);
    }
    await untilFewerThan(1);
    if (failures.length > 0) throw failures[0];
  }

  summaryLines(): string[] {
    const { sent, same, different, uncompared, unanswered } = this.counts;
    const rare = [
      ...(uncompared > 0 ? [`${uncompared} with no captured answer`] : []),
      ...(unanswered > 0 ? [`${unanswered} not answered`] : []),
    ];
    return [
      row(
        'Requests',
        [`${sent} sent`, `${same} answered as captured`, `${different} differently`, ...rare].join(', '),
      ),
      ...[...this.paths].map(([path, count]) => row('Differs', `${count} × ${path}`)),
    ];
  }

  #sessionFor({ session }: Exchange): ReplayedSession {
    const key = session === undefined ? undefined : boundedKey(session);
    const known = key === undefined ? undefined : this.#sessions.get(key);
    const replayed = known ?? new ReplayedSession(this.settings.destination);
    if (key !== undefined) this.#sessions.set(key, replayed);
    return replayed;
  }

  async #replay(route: Route, exchange: Exchange): Promise<Outcome> {
    const { frame, header, request } = exchange;
    const session = this.#sessionFor(exchange);
    const { messages = [] } = this.cast.applications.get(header.applicationId)?.vocabulary.dictionary ?? {};
    const name =
      messages.find(({ code, flags }) => code === header.commandCode && flags & 0x80)?.name ??
      (await this.cast.read(request)).packet.name ??
      `command ${header.commandCode}`;
    const answer = await session.send(route, exchange, avpsIn(request) ?? []).catch(messageOf);
    const about = { frame, name, capturedSession: exchange.session, session: session.id };
    if (typeof answer === 'string')
      return { ...about, outcome: 'unanswered', error: answer, differences: [] };
    const result = resultOf(answer);
    if (!exchange.answer) return { ...about, outcome: 'uncompared', result, differences: [] };

    const found = differences(...(await this.#readAlike(exchange.answer, answer.bin)), this.settings.ignored);
    const echoed = sessionOf(answer.bin);
    if (echoed !== undefined && echoed !== session.id && sessionOf(exchange.answer) === exchange.session)
      found.unshift({ path: 'Session-Id', captured: "the request's", replayed: JSON.stringify(echoed) });
    return { ...about, outcome: found.length > 0 ? 'different' : 'same', result, differences: found };
  }

  /** Both with one dictionary, or an AVP would have a name in one and only a code in the other. */
  async #readAlike(captured: Buffer, replayed: Buffer): Promise<[Reading, Reading]> {
    const [was, now] = [await this.cast.read(captured), await this.cast.read(replayed)];
    if (was.vocabulary === now.vocabulary) return [was, now];
    const size = ({ vocabulary }: Reading): number => vocabulary.dictionary.avps.length;
    const { vocabulary } = size(was) > size(now) ? was : now;
    return [await readMessage(captured, vocabulary), await readMessage(replayed, vocabulary)];
  }

  #show(outcome: Outcome): void {
    this.counts.sent++;
    this.counts[outcome.outcome]++;
    for (const path of new Set(outcome.differences.map((each) => each.path)))
      this.paths.add(`${outcome.name}: ${path}`);
    if (this.settings.quiet) return;
    if (this.settings.json) printJson(outcome);
    else print(outcomeLines(outcome));
  }
}
