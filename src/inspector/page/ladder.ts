/** The messages of the session or subscriber that is being followed. */
import type { Snapshot, TraceRow } from '../protocol.js';
import { onceEach, type Row, withinBudget } from './rows.js';

const MOST_RUNGS = 500;
/** The sessions go in each request's address, and Node refuses headers of over 16 KiB. */
const LONGEST_SESSIONS = 4096;

const UNWATCHED: Row = { type: 'dropped', count: 0, text: 'Not watched for a while' };

export type Rung = Row & { serial: number };

/** The same for a request and its answer. */
export const exchangeOf = ({ wire, packet }: TraceRow): string =>
  `${wire?.link.id} ${wire?.fromDialler === packet?.isRequest} ${packet?.exchange}`;

const withoutPlus = (name: string): string => name.replace(/^\+/, '');

/** The rows that name the subject, the others of their sessions, and the answers to all of those. */
function about(subject: string, rows: readonly Row[]): TraceRow[] {
  const messages = onceEach(rows).filter((row) => row.type === 'message');
  const names = ({ packet }: TraceRow): boolean =>
    packet?.subscribers.some((name) => withoutPlus(name) === withoutPlus(subject)) === true;
  const sessions = new Set([
    subject,
    ...messages.filter(names).flatMap(({ packet }) => packet?.session ?? []),
  ]);
  const belongs = (row: TraceRow): boolean => names(row) || sessions.has(row.packet?.session ?? '');
  const exchanges = new Set(messages.filter(belongs).map(exchangeOf));
  return messages.filter((row) => exchanges.has(exchangeOf(row))).sort((a, b) => a.time - b.time);
}

export class Ladder {
  /** Oldest first. */
  rows: Rung[] = [];
  /** Whether older rows have had to go. */
  cut = false;
  selected: number | undefined;
  private serial = 0;

  /** @param known Messages of any subject that were traced before. */
  constructor(
    readonly subject: string,
    known: readonly Row[],
  ) {
    this.add(about(subject, known));
  }

  /** Oldest first. */
  get sessions(): string[] {
    return [...new Set(this.rows.flatMap((row) => (row.type === 'message' && row.packet?.session) || []))];
  }

  /** For the node, which did not see the subscriber named in them if it has only now begun to follow. */
  get latestSessions(): string[] {
    let length = 0;
    return this.sessions.reverse().filter((session) => {
      length += new URLSearchParams({ session }).toString().length;
      return length <= LONGEST_SESSIONS;
    });
  }

  select(serial: number | undefined): void {
    this.selected = serial;
  }

  absorb(news: Snapshot['ladder']): void {
    // A snapshot may have been asked for before the subject changed.
    if (news?.subject !== this.subject) return;
    if (news.resumed && this.rows.at(-1)?.type === 'message') this.add([UNWATCHED]);
    this.add(news.rows);
  }

  private add(rows: readonly Row[]): void {
    const all = onceEach([...this.rows, ...rows.map((row) => ({ ...row, serial: ++this.serial }))]);
    this.rows = withinBudget(all.slice(-MOST_RUNGS).reverse()).reverse();
    this.cut ||= this.rows.length < all.length;
  }
}
