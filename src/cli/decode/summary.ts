/** `decode --summary`: counts, results and latencies for each pair of peers and each command. */
import { printable } from '../../../dictionaries/compiler/problems.js';
import type { CapturedMessage } from '../../capture/events.js';
import { counted } from '../../capture/report.js';
import { print, printJson } from '../terminal.js';
import { commandNames, type Vocabulary } from '../vocabulary.js';
import type { CaptureView, Reply } from './exchanges.js';
import { nameOf, type Party, Peers } from './peers.js';
import { type Latency, type ResultCount, Tally } from './tally.js';
import { resultText, timeText } from './words.js';

const MAX_GROUPS = 4096;
const OTHERS = 'others';

/** One command's requests from one peer to another, and their answers. */
interface Group {
  readonly from: Party;
  readonly to: Party;
  readonly applicationId: number;
  readonly commandCode: number;
  readonly tally: Tally;
}

const keyOf = (from: Party, to: Party, applicationId: number, commandCode: number): string =>
  JSON.stringify([nameOf(from), nameOf(to), applicationId, commandCode]);

interface Figures {
  requests: number;
  retransmitted: number;
  answers: number;
  answersWithoutRequest: number;
  unanswered: number;
  unansweredFrames: number[];
  results: ResultCount[];
  latency: Latency | undefined;
}

interface Row extends Figures {
  from: string;
  to: string;
  command: string;
  applicationId?: number;
  commandCode?: number;
}

/** What `--summary --json` prints. */
interface Report extends Figures {
  first: string | undefined;
  last: string | undefined;
  seconds: number;
  rows: Row[];
}

function figuresOf(tally: Tally): Figures {
  const { requests, retransmitted, answers, answersWithoutRequest, unanswered, unansweredFrames } = tally;
  const { results, latency } = tally;
  return {
    requests,
    retransmitted,
    answers,
    answersWithoutRequest,
    unanswered,
    unansweredFrames,
    results,
    latency,
  };
}

const PERCENTILES = ['min', 'p50', 'p90', 'p99', 'max'] as const;
const HEADINGS = ['requests', 'answers', 'unanswered', ...PERCENTILES.map((each) => `${each} ms`)];

const cellsOf = ({ requests, answers, unanswered, latency }: Figures): string[] => [
  ...[requests, answers, unanswered].map(String),
  ...PERCENTILES.map((each) => latency?.[each].toFixed(3) ?? '-'),
];

function detailsOf(figures: Figures): string[] {
  const { results, unanswered, unansweredFrames, retransmitted, answersWithoutRequest } = figures;
  const lines = results.map(({ code, vendorId, name, count }) => {
    const vendor = vendorId === undefined ? '' : ` (vendor ${vendorId})`;
    return `${code === undefined ? name : resultText({ code, name })}${vendor}: ${count}`;
  });
  const more =
    unanswered > unansweredFrames.length ? ` and ${unanswered - unansweredFrames.length} more` : '';
  if (unanswered > 0)
    lines.push(`unanswered: frame${unanswered > 1 ? 's' : ''} ${unansweredFrames.join(', ')}${more}`);
  if (retransmitted > 0) lines.push(`requests with the T bit: ${retransmitted}`);
  if (answersWithoutRequest > 0)
    lines.push(`answers whose request was not captured: ${answersWithoutRequest}`);
  return lines;
}

function reportLines(report: Report): string[] {
  const { requests, answers, first, last, seconds, rows } = report;
  if (first === undefined) return ['0 messages'];
  const titleOf = ({ command, applicationId }: Row): string =>
    printable(applicationId === undefined ? `  ${command}` : `  ${command}, application ${applicationId}`);
  const titleWidth = Math.max(...rows.map((row) => titleOf(row).length));
  const table = [HEADINGS, ...[report, ...rows].map(cellsOf)];
  const widths = HEADINGS.map((_, column) => Math.max(...table.map((cells) => cells[column]?.length ?? 0)));
  const line = (title: string, cells: string[]): string =>
    [title.padEnd(titleWidth), ...cells.map((cell, column) => cell.padStart(widths[column] ?? 0))].join('  ');
  return [
    `${counted(requests + answers, 'message')} in ${seconds} s, from ${first} to ${last}`,
    '',
    line('', HEADINGS),
    ...rows.flatMap((row, index) => [
      ...(rows[index - 1]?.from === row.from && rows[index - 1]?.to === row.to
        ? []
        : [`${row.from} > ${row.to}`]),
      line(titleOf(row), cellsOf(row)),
      ...detailsOf(row).map((detail) => `    ${detail}`),
    ]),
    line('all', cellsOf(report)),
  ];
}

export class SummaryView implements CaptureView<Tally> {
  readonly #peers = new Peers();
  readonly #groups = new Map<string, Group>();
  readonly #others = new Tally();
  #first = Number.POSITIVE_INFINITY;
  #last = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly chosen: Vocabulary | undefined,
    private readonly json: boolean,
  ) {}

  notice(message: CapturedMessage): void {
    this.#peers.notice(message);
  }

  request(message: CapturedMessage): Tally {
    this.#cover(message.time);
    const tally = this.#tallyFor(message, ...this.#peers.of(message));
    tally.requests++;
    if (message.header.isRetransmitted) tally.retransmitted++;
    return tally;
  }

  answer(message: CapturedMessage, reply: Reply | undefined, tally: Tally | undefined): void {
    this.#cover(message.time);
    const [from, to] = this.#peers.of(message);
    (tally ?? this.#tallyFor(message, to, from)).addAnswer(message, reply?.latency);
  }

  unanswered(tally: Tally, frame: number): void {
    tally.addUnanswered(frame);
  }

  async end(): Promise<void> {
    const report = await this.#report();
    if (this.json) printJson(report);
    else print(reportLines(report));
  }

  #cover(time: number): void {
    this.#first = Math.min(this.#first, time);
    this.#last = Math.max(this.#last, time);
  }

  #tallyFor({ header: { applicationId, commandCode } }: CapturedMessage, from: Party, to: Party): Tally {
    const key = keyOf(from, to, applicationId, commandCode);
    let group = this.#groups.get(key);
    if (!group && this.#groups.size < MAX_GROUPS) {
      group = { from, to, applicationId, commandCode, tally: new Tally() };
      this.#groups.set(key, group);
    }
    return group?.tally ?? this.#others;
  }

  /** Groups that began before their peers had names join those that began after. */
  #merged(): Group[] {
    const merged = new Map<string, Group>();
    for (const group of this.#groups.values()) {
      const key = keyOf(group.from, group.to, group.applicationId, group.commandCode);
      const known = merged.get(key);
      if (known) known.tally.merge(group.tally);
      else merged.set(key, group);
    }
    const compare = (a: Party, b: Party): number =>
      Number(nameOf(a) > nameOf(b)) - Number(nameOf(a) < nameOf(b));
    return [...merged.values()].sort((a, b) => compare(a.from, b.from) || compare(a.to, b.to));
  }

  async #report(): Promise<Report> {
    const total = new Tally();
    const rows: Row[] = [];
    for (const group of this.#merged()) {
      const { from, to, applicationId, commandCode, tally } = group;
      const { request: command } = await commandNames(group, this.chosen);
      rows.push({
        from: nameOf(from),
        to: nameOf(to),
        command,
        applicationId,
        commandCode,
        ...figuresOf(tally),
      });
      total.merge(tally);
    }
    if (this.#others.requests + this.#others.answers > 0) {
      rows.push({
        from: OTHERS,
        to: OTHERS,
        command: `beyond ${MAX_GROUPS} rows`,
        ...figuresOf(this.#others),
      });
      total.merge(this.#others);
    }
    if (rows.length === 0)
      return { first: undefined, last: undefined, seconds: 0, ...figuresOf(total), rows };
    const seconds = Math.round((this.#last - this.#first) * 1000) / 1e6;
    return { first: timeText(this.#first), last: timeText(this.#last), seconds, ...figuresOf(total), rows };
  }
}
