/** Message counts come from what connections count anyway, so a message costs nothing more. */
import type { Counter } from 'prom-client';
import type { CommandCounters } from '../../actors/model/counters.js';
import { COMMON_APPLICATION, DEVICE_WATCHDOG, DISCONNECT_PEER } from '../../actors/model/wire.js';
import type { PeerActor } from '../../actors/peer/peer.js';
import { requestsOf } from './expected.js';
import { type Labels, namesOf } from './labels.js';

const SUCCESS = '2001';

const SIDES = [
  { direction: 'sent', requests: 'requestsSent', answers: 'answersSent' },
  { direction: 'received', requests: 'requestsReceived', answers: 'answersReceived' },
] as const;

const PROBLEMS = [
  ['timeout', 'timeouts'],
  ['decode_error', 'errors'],
  ['tolerated', 'tolerated'],
  ['discarded', 'discarded'],
  ['retransmission_sent', 'retransmissionsSent'],
  ['retransmission_received', 'retransmissionsReceived'],
] as const;

/** One command's counts, over every connection with the same labels. */
interface Row extends Pick<CommandCounters, 'applicationId' | 'commandCode'> {
  readonly where: Record<'service' | 'peer' | 'application', string>;
  readonly request: string;
  readonly answer: string;
  readonly requests: Record<'sent' | 'received', number>;
  /** By result label. */
  readonly answers: Record<'sent' | 'received', Map<string, number>>;
  /** Those of `answers` that had an Experimental-Result. */
  readonly experimental: Record<'sent' | 'received', Map<string, number>>;
  readonly problems: Map<string, number>;
}

/** By service and peer label. Summing here first is far quicker than prom-client's `inc`. */
type Tally = Map<string, Row[]>;

function increase(counts: Map<string, number>, key: string, count: number): void {
  if (count > 0) counts.set(key, (counts.get(key) ?? 0) + count);
}

export class MessageCounts {
  private readonly ended: Tally = new Map();

  constructor(private readonly labels: Labels) {}

  connectionEnded(connection: PeerActor): void {
    this.add(this.ended, connection);
  }

  collectMessages(counter: Counter, living: PeerActor[]): void {
    counter.reset();
    for (const { where, request, answer, requests, answers } of this.rowsWith(living)) {
      for (const { direction } of SIDES) {
        const asked = { ...where, command: request, type: 'request', direction, result: '' };
        counter.inc(asked, requests[direction]);
        for (const [result, count] of answers[direction]) {
          counter.inc({ ...where, command: answer, type: 'answer', direction, result }, count);
        }
      }
    }
  }

  collectExperimentalResults(counter: Counter, living: PeerActor[]): void {
    counter.reset();
    for (const { where, answer, experimental } of this.rowsWith(living)) {
      for (const { direction } of SIDES) {
        for (const [result, count] of experimental[direction])
          counter.inc({ ...where, command: answer, direction, result }, count);
      }
    }
  }

  collectProblems(counter: Counter, living: PeerActor[]): void {
    counter.reset();
    for (const { where, request, problems } of this.rowsWith(living)) {
      for (const [problem, count] of problems) counter.inc({ ...where, command: request, problem }, count);
    }
  }

  private rowsWith(living: PeerActor[]): Row[] {
    const tally: Tally = new Map();
    for (const connection of living) this.add(tally, connection);
    return [...this.ended.values(), ...tally.values()].flat();
  }

  private add(tally: Tally, { service, name, counters, opened }: PeerActor): void {
    const peer = this.labels.peer(name);
    const key = `${service.name}\n${peer}`;
    const rows = tally.get(key) ?? [];
    tally.set(key, rows);
    const rowFor = (applicationId: number | undefined, commandCode: number | undefined): Row => {
      const found = rows.find(
        (each) => each.applicationId === applicationId && each.commandCode === commandCode,
      );
      if (found) return found;
      const { application, request, answer } = namesOf(service, applicationId, commandCode);
      const row: Row = {
        applicationId,
        commandCode,
        where: { service: service.name, peer, application },
        request,
        answer,
        requests: { sent: 0, received: 0 },
        answers: { sent: new Map([[SUCCESS, 0]]), received: new Map([[SUCCESS, 0]]) },
        experimental: { sent: new Map(), received: new Map() },
        problems: new Map(PROBLEMS.map(([problem]) => [problem, 0])),
      };
      rows.push(row);
      return row;
    };
    for (const counted of counters.rows)
      this.addRow(rowFor(counted.applicationId, counted.commandCode), counted);
    if (!opened) return;
    // Rows at 0 for what this connection may yet count.
    for (const code of [DEVICE_WATCHDOG, DISCONNECT_PEER]) rowFor(COMMON_APPLICATION, code);
    rowFor(undefined, undefined);
    for (const each of service.countsTraffic ? opened.connection.applications : [])
      for (const { code } of requestsOf(each)) rowFor(each.id, code);
  }

  private addRow(row: Row, counted: CommandCounters): void {
    for (const { direction, requests, answers } of SIDES) {
      row.requests[direction] += counted[requests];
      let withoutResult = counted[answers];
      for (const { code, count, experimental } of counted[direction] ?? []) {
        const result = this.labels.result(String(code));
        increase(row.answers[direction], result, count);
        increase(row.experimental[direction], result, experimental);
        withoutResult -= count;
      }
      increase(row.answers[direction], 'none', withoutResult);
    }
    for (const [problem, field] of PROBLEMS) increase(row.problems, problem, counted[field]);
  }
}
