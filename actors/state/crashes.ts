import { messageOf } from '../../dictionaries/error.js';
import { type Actor, causeOf, type ExitReason } from '../../supervision/index.js';
import { clip, withoutValues } from '../util/log.js';

const MOST_CRASHES = 100;
const LONGEST_REASON = 1000;
const LONGEST_STACK = 4000;

/** The service and the peer that an actor works for, as far as its ancestors tell. */
export function placeOf(actor: Actor): { service: string | undefined; peer: string | undefined } {
  let service: string | undefined;
  let peer: string | undefined;
  for (let each = actor; each.parent; each = each.parent) {
    const { kind, name } = each.behaviour;
    if (kind === 'peer' || kind === 'watchdog') peer ??= name && clip(name);
    if (!each.parent.parent && name?.startsWith('service:')) service = name.slice('service:'.length);
  }
  return { service, peer };
}

/** An exit reason in a line, such as `killed` or `error: Out of credit`. */
export function describeExit(reason: ExitReason): string {
  const cause = causeOf(reason);
  if (cause === undefined) return reason.type;
  return `${reason.type}: ${clip(withoutValues(String(messageOf(cause))), LONGEST_REASON)}`;
}

function reportOf(actor: Actor, reason: ExitReason) {
  const { kind, name = kind } = actor.behaviour;
  return {
    time: actor.system.clock.wallTime(),
    id: actor.id,
    kind,
    name: clip(name),
    ...placeOf(actor),
    reason: describeExit(reason),
    lastMessage: actor.lastMessage?.type,
  };
}

type Report = ReturnType<typeof reportOf>;
type Entry = Report & { stack: string | undefined; count: number };

const ALIKE = ['reason', 'kind', 'name', 'service', 'peer'] as const;

/** The latest crashes, as text, so that they keep no actor or message alive. Repeats share an entry. */
export class Crashes {
  /** Oldest first. */
  readonly latest: Entry[] = [];

  add(actor: Actor, reason: ExitReason): void {
    const { latest } = this;
    const report = reportOf(actor, reason);
    const index = latest.findLastIndex((entry) => ALIKE.every((key) => entry[key] === report[key]));
    const [earlier] = index < 0 ? [] : latest.splice(index, 1);
    const stack = earlier ? earlier.stack : stackOf(causeOf(reason));
    if (latest.push({ ...report, stack, count: (earlier?.count ?? 0) + 1 }) > MOST_CRASHES) latest.shift();
  }
}

function stackOf(cause: unknown): string | undefined {
  if (!(cause instanceof Error) || typeof cause.stack !== 'string') return undefined;
  return clip(withoutValues(cause.stack), LONGEST_STACK);
}
