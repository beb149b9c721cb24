/** What a server keeps of one session. This is format 1, so stored records must stay readable. */
import type { Avps } from '../avps.js';
import type { ServerEndReason } from '../reports.js';
import { RECORD_FORMAT, type SessionRecord } from '../store.js';

/** Where the session's last request came from. In memory, the sessions of one client share this object. */
export interface Client {
  readonly host: string;
  readonly realm: string;
  /** The peer that it came through, which is the client itself unless there was an agent. */
  readonly via: string;
}

export interface KeptAnswer {
  readonly type: number;
  readonly number: number;
  readonly avps: Avps;
  readonly bytes: number;
}

export interface ServerRecord extends SessionRecord {
  /** A state of the server's machine. */
  readonly status: string;
  readonly client: Client;
  /** The client's Origin-State-Id, or 0 if that is unknown. */
  readonly stateId: number;
  /** When an open session ends, or an idle record is deleted. `deadline` differs while there is other upkeep to do. */
  readonly expires: number;
  /** Until when one node has the session to itself, or 0. */
  readonly lockedUntil: number;
  /** When the last request was answered. */
  readonly answeredAt: number;
  /** Set from when a session's end is saved until `ended` has run. */
  readonly ending: ServerEndReason | undefined;
  /** The user's. */
  readonly state: unknown;
  /** The highest request number so far, and the lower ones that have yet to come. */
  readonly highest: number;
  readonly gaps: readonly number[];
  /** Oldest first. */
  readonly answers: readonly KeptAnswer[];
}

export type Draft = { -readonly [Key in keyof ServerRecord]: ServerRecord[Key] };

export const NONE: readonly never[] = [];

const MOST_GAPS = 32;
const MOST_ANSWERS = 8;

export const isServerRecord = (record: SessionRecord): record is ServerRecord =>
  record.format === RECORD_FORMAT;

/** A copy to change. Spelt out, so that every record has one compact shape whatever store it came from. */
export const draftOf = (record: ServerRecord): Draft => ({
  format: RECORD_FORMAT,
  deadline: record.deadline,
  open: record.open,
  host: record.host,
  status: record.status,
  client: record.client,
  stateId: record.stateId,
  expires: record.expires,
  lockedUntil: record.lockedUntil,
  answeredAt: record.answeredAt,
  ending: record.ending,
  state: record.state,
  highest: record.highest,
  gaps: record.gaps,
  answers: record.answers,
});

/** The record of an id that has none yet, for its first request to lock. */
export const blankRecord = (host: string, client: Client, stateId: number): Draft => ({
  format: RECORD_FORMAT,
  deadline: 0,
  open: false,
  host,
  status: 'idle',
  client,
  stateId,
  expires: 0,
  lockedUntil: 0,
  answeredAt: 0,
  ending: undefined,
  state: undefined,
  highest: -1,
  gaps: NONE,
  answers: NONE,
});

export function keptAnswer({ answers }: ServerRecord, type: number, number: number): Avps | undefined {
  for (const kept of answers) if (kept.number === number && kept.type === type) return kept.avps;
  return undefined;
}

/** For a request with no kept answer. One whose number was given to a request of another type is no copy. */
export const mayHaveRun = ({ highest, gaps, answers }: ServerRecord, number: number): boolean =>
  number <= highest && !gaps.includes(number) && !answers.some((kept) => kept.number === number);

/** RFC 8506 5.1.2: a number that is skipped may still come. */
export function noteNumber(draft: Draft, number: number): void {
  const { highest, gaps } = draft;
  if (number > highest + 1) {
    const length = Math.min(number - highest - 1, MOST_GAPS);
    draft.gaps = [...gaps, ...Array.from({ length }, (_, index) => number - length + index)].slice(
      -MOST_GAPS,
    );
  } else if (number < highest) draft.gaps = gaps.filter((other) => other !== number);
  draft.highest = Math.max(highest, number);
}

/** The latest answer, after as many of the earlier ones as fit in `room` bytes. */
export function withAnswer(
  earlier: readonly KeptAnswer[],
  latest: KeptAnswer,
  room: number,
): readonly KeptAnswer[] {
  let first = earlier.length;
  for (let left = room; first > 0 && earlier.length - first < MOST_ANSWERS - 1; first--) {
    left -= earlier[first - 1]?.bytes ?? 0;
    if (left < 0) break;
  }
  // `concat` is slow with an argument that is no array, and a spread leaves spare room in what is kept.
  const kept = new Array<KeptAnswer>(earlier.length - first + 1);
  for (let index = 0; index < kept.length; index++) kept[index] = earlier[first + index] ?? latest;
  return kept;
}
