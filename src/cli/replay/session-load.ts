/** A load test whose jobs are the whole sessions of a capture. */
import { resultCodeOf } from '../../../dictionaries/codec/scan.js';
import type { Header } from '../../../dictionaries/packet.js';
import { isSuccess } from '../client.js';
import { type Answer, row } from '../load-report.js';
import type { Job } from '../load-run.js';
import type { Connections, Route } from './connections.js';
import type { Exchange } from './exchanges.js';
import { avpsIn, numberIn } from './raw-avps.js';
import { type Destination, ReplayedSession } from './session.js';
import type { Subscriber, Subscribers } from './subscribers.js';

/** A request, without the captured answer but for its result. */
interface Step {
  readonly header: Header;
  readonly request: Buffer;
  readonly session: string | undefined;
  readonly client: string;
  readonly capturedResult: number | undefined;
}

const MOST_BYTES = 32 * 1024 * 1024;
/** About what a step costs in memory besides its request. */
const STEP_BYTES = 500;
const [CC_REQUEST_TYPE, ACCOUNTING_RECORD_TYPE, STR] = [416, 480, 275];

/** Whether it is an update, an interim record, or the end of a session. */
function continuesSession({ header, request }: Step): boolean {
  const avps = avpsIn(request) ?? [];
  return (
    header.commandCode === STR ||
    [2, 3].includes(numberIn(avps, CC_REQUEST_TYPE) ?? 0) ||
    [3, 4].includes(numberIn(avps, ACCOUNTING_RECORD_TYPE) ?? 0)
  );
}

/** The first sessions of a capture, as many as fit in memory. */
export class CapturedSessions {
  readonly #byId = new Map<string | Step, Step[]>();
  #bytes = 0;

  /** Returns why the request is left out, if it is. */
  add({ header, request, session, client, answer }: Exchange): string | undefined {
    const known = session === undefined ? undefined : this.#byId.get(session);
    // Half the room is kept for the sessions already begun, so that they stay whole.
    if (this.#bytes >= (known ? MOST_BYTES : MOST_BYTES / 2))
      return 'beyond what a load test keeps in memory';
    // A copy, as a small buffer keeps the whole slab that it is cut from.
    const own = Buffer.alloc(request.length, request);
    const step = { header, request: own, session, client, capturedResult: answer && resultCodeOf(answer) };
    if (known) known.push(step);
    else if (continuesSession(step)) return 'of sessions that began before the capture';
    else this.#byId.set(session ?? step, [step]);
    this.#bytes += request.length + STEP_BYTES;
    return undefined;
  }

  values(): Iterable<Step[]> {
    return this.#byId.values();
  }
}

interface Script {
  readonly steps: readonly (Step & { readonly route: Route })[];
  readonly subscriber: Subscriber | undefined;
}

export class SessionLoad {
  /** `asCaptured` are the sessions in which every request got the result that it has in the capture. */
  readonly counts = { started: 0, asCaptured: 0, otherResult: 0, unanswered: 0 };
  readonly #scripts: Script[] = [];

  constructor(
    sessions: CapturedSessions,
    connections: Connections,
    private readonly destination: Destination,
    /** Undefined to keep the captured subscribers. */
    private readonly subscribers: Subscribers | undefined,
  ) {
    for (const captured of sessions.values()) {
      const steps = captured.flatMap((step) => {
        const route = connections.routeFor(step);
        return route ? { ...step, route } : [];
      });
      if (steps.length > 0)
        this.#scripts.push({ steps, subscriber: subscribers?.add(steps.map(({ request }) => request)) });
    }
  }

  /** How many different sessions it plays. */
  get size(): number {
    return this.#scripts.length;
  }

  readonly job: Job = async (measure, index) => {
    const { steps = [], subscriber } = this.#scripts[index % this.size] ?? {};
    const round = Math.floor(index / this.size);
    const session = new ReplayedSession(this.destination, round);
    let outcome: 'asCaptured' | 'otherResult' | 'unanswered' = 'asCaptured';
    let answer: Answer | undefined;
    this.counts.started++;
    for (const step of steps) {
      answer = await measure(async () => {
        const captured = avpsIn(step.request) ?? [];
        const avps = this.subscribers?.vary(captured, subscriber, round) ?? captured;
        // Without a grammar, the stack's errors say nothing about the answer.
        return { bin: (await session.send(step.route, step, avps)).bin, errors: [] };
      });
      const result = answer && resultCodeOf(answer.bin);
      if (answer && (step.capturedResult === undefined ? isSuccess(result) : result === step.capturedResult))
        continue;
      outcome = answer ? 'otherResult' : 'unanswered';
      // A client would not go on as the captured one did after a failure that it never had.
      if (!isSuccess(result)) break;
    }
    this.counts[outcome]++;
    return answer;
  };

  summaryLine(): string {
    const { started, asCaptured, otherResult, unanswered } = this.counts;
    const counts = `${asCaptured} with the captured results, ${otherResult} with another, ${unanswered} left unanswered`;
    return row('Sessions', `${started} started from ${this.size} captured: ${counts}`);
  }
}
