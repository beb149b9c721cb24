/** Session applications keep their own tallies, which a scrape reads. */
import type { Counter, Gauge } from 'prom-client';
import type { RefusalCause, SessionDirectory } from '../../actors/sessions/directory.js';
import { type RunningSessions, sessionsIn } from '../debug/sessions.js';
import type { Diameter } from '../diameter.js';

interface SessionCounter {
  readonly help: string;
  /** The label that it has besides `SESSION_LABELS`, if any. */
  readonly by?: string;
  /** The totals so far by that label's value, those of 0 too. */
  read(directory: SessionDirectory): Iterable<readonly [string, number]>;
}

export const SESSION_LABELS = ['service', 'application'];

const NO_REFUSALS: Record<RefusalCause, number> = {
  'unknown-session': 0,
  invalid: 0,
  limit: 0,
  busy: 0,
  store: 0,
};

const ofServers =
  (read: SessionCounter['read']): SessionCounter['read'] =>
  (directory) =>
    directory.kind.endsWith('Server') ? read(directory) : [];

export const SESSION_COUNTERS: Readonly<Record<string, SessionCounter>> = {
  sessions_opened_total: {
    help: 'Sessions that have begun on this node.',
    read: ({ tally }) => [['', tally.opened]],
  },
  sessions_ended_total: {
    help: 'Sessions that have ended on this node.',
    by: 'reason',
    read: ({ tally }) => tally.ended,
  },
  session_copies_total: {
    help: 'Copies of requests that got the saved answer.',
    read: ofServers(({ tally }) => [['', tally.copies]]),
  },
  session_refusals_total: {
    help: 'Requests that a session server refused by itself.',
    by: 'cause',
    read: ofServers(({ tally }) => [...Object.entries(NO_REFUSALS), ...tally.refused]),
  },
  session_store_failures_total: {
    help: 'Times that the session store failed or was too slow.',
    read: ofServers(({ tally }) => [['', tally.storeFailures]]),
  },
};

export function collectOpenSessions(diameter: Diameter, gauge: Gauge): void {
  gauge.reset();
  for (const { directory, ...labels } of sessionsIn(diameter)) gauge.set(labels, directory.size);
}

/** Gives a function that adds what is new since its last call. It reads a service once more after that has stopped. */
export function sessionCollector(
  diameter: Diameter,
  { by, read }: SessionCounter,
): (counter: Counter) => void {
  const exported = new WeakMap<SessionDirectory, ReadonlyMap<string, number>>();
  let lastRunning: RunningSessions[] = [];
  return (counter) => {
    const running = sessionsIn(diameter);
    for (const { directory, ...labels } of [...lastRunning, ...running]) {
      const [totals, earlier] = [new Map(read(directory)), exported.get(directory)];
      for (const [value, total] of totals)
        counter.inc(by ? { ...labels, [by]: value } : labels, total - (earlier?.get(value) ?? 0));
      exported.set(directory, totals);
    }
    lastRunning = running;
  };
}
