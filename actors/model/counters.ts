import { baseResultCodeOf, resultCodeOf } from '../../dictionaries/codec/index.js';

/** The counts for one command. Commands that no dictionary in use defines share a row without a code. */
export interface CommandStatistics {
  /** Undefined for applications that were not negotiated. Relayed messages count under the relay's id. */
  applicationId: number | undefined;
  commandCode: number | undefined;
  requestsSent: number;
  requestsReceived: number;
  answersSent: number;
  answersReceived: number;
  /** Requests sent with the T flag. */
  retransmissionsSent: number;
  /** Requests received with the T flag. */
  retransmissionsReceived: number;
  /** Requests sent that got no answer in time. */
  timeouts: number;
  /** Messages received with decode errors. */
  errors: number;
  /** Messages received with faults that `tolerate` accepted. */
  tolerated: number;
  /** Messages received and dropped: late answers, requests left unanswered, anything oversize. */
  discarded: number;
  /** Answers by Result-Code or Experimental-Result-Code. Beyond 64 codes, the rest count as `other`. */
  resultsSent: Record<string, number>;
  resultsReceived: Record<string, number>;
  /** Those of `resultsSent` whose code was an Experimental-Result-Code. The rest had it as a Result-Code. */
  experimentalResultsSent: Record<string, number>;
  experimentalResultsReceived: Record<string, number>;
}

const MAX_RESULT_CODES = 64;

const TOTALS = [
  'requestsSent',
  'requestsReceived',
  'answersSent',
  'answersReceived',
  'retransmissionsSent',
  'retransmissionsReceived',
  'timeouts',
  'errors',
  'tolerated',
  'discarded',
] as const;

/** How often one result came. The first few are by far the most common, so a list is quicker than a Map. */
interface Tally {
  readonly code: number | 'other';
  count: number;
  /** How many of `count` came in an Experimental-Result. */
  experimental: number;
}

function addResult(
  tallies: Tally[] | undefined,
  code: Tally['code'],
  count: number,
  experimental: number,
): Tally[] {
  if (!tallies) return [{ code, count, experimental }];
  for (const tally of tallies) {
    if (tally.code !== code && tally.code !== 'other') continue;
    tally.count += count;
    tally.experimental += experimental;
    return tallies;
  }
  tallies.push({ code: tallies.length < MAX_RESULT_CODES ? code : 'other', count, experimental });
  return tallies;
}

function addAnswer(tallies: Tally[] | undefined, answer: Buffer): Tally[] | undefined {
  const resultCode = baseResultCodeOf(answer);
  if (resultCode !== undefined) return addResult(tallies, resultCode, 1, 0);
  const experimentalCode = resultCodeOf(answer);
  return experimentalCode === undefined ? tallies : addResult(tallies, experimentalCode, 1, 1);
}

const byCode = (field: 'count' | 'experimental', tallies: Tally[] = []): Record<string, number> =>
  Object.fromEntries(tallies.filter((each) => each[field] > 0).map((each) => [each.code, each[field]]));

export class CommandCounters {
  requestsSent = 0;
  requestsReceived = 0;
  answersSent = 0;
  answersReceived = 0;
  retransmissionsSent = 0;
  retransmissionsReceived = 0;
  timeouts = 0;
  errors = 0;
  tolerated = 0;
  discarded = 0;
  sent: Tally[] | undefined = undefined;
  received: Tally[] | undefined = undefined;

  constructor(
    readonly applicationId: number | undefined,
    readonly commandCode: number | undefined,
  ) {}

  answerSent(answer: Buffer): void {
    this.answersSent++;
    this.sent = addAnswer(this.sent, answer);
  }

  answerReceived(answer: Buffer): void {
    this.answersReceived++;
    this.received = addAnswer(this.received, answer);
  }

  add(other: CommandCounters): void {
    for (const total of TOTALS) this[total] += other[total];
    for (const { code, count, experimental } of other.sent ?? [])
      this.sent = addResult(this.sent, code, count, experimental);
    for (const { code, count, experimental } of other.received ?? [])
      this.received = addResult(this.received, code, count, experimental);
  }

  snapshot(): CommandStatistics {
    const { sent, received, ...totals } = this;
    return {
      ...totals,
      resultsSent: byCode('count', sent),
      resultsReceived: byCode('count', received),
      experimentalResultsSent: byCode('experimental', sent),
      experimentalResultsReceived: byCode('experimental', received),
    };
  }
}

/** Message counts by command. Callers pass only ids that a dictionary defines, so a peer cannot mint rows. */
export class Counters {
  readonly rows: CommandCounters[] = [];

  of(applicationId: number | undefined, commandCode: number | undefined): CommandCounters {
    for (const row of this.rows) {
      if (row.commandCode === commandCode && row.applicationId === applicationId) return row;
    }
    const row = new CommandCounters(applicationId, commandCode);
    this.rows.push(row);
    return row;
  }

  /** The row for messages that were dropped before anything was known of them. */
  get unknown(): CommandCounters {
    return this.of(undefined, undefined);
  }

  add(other: Counters): this {
    for (const row of other.rows) this.of(row.applicationId, row.commandCode).add(row);
    return this;
  }

  snapshot(): CommandStatistics[] {
    return this.rows.map((row) => row.snapshot());
  }
}
