import type { Counter } from 'prom-client';
import type { CommandStatistics } from '../../actors/counters.js';
import type { PeerActor } from '../../actors/peer/peer.js';
import { type Labels, namesOf } from './labels.js';

const SIDES = [
  { direction: 'sent', requests: 'requestsSent', answers: 'answersSent', results: 'resultsSent' },
  {
    direction: 'received',
    requests: 'requestsReceived',
    answers: 'answersReceived',
    results: 'resultsReceived',
  },
] as const;

const PROBLEMS = [
  ['timeout', 'timeouts'],
  ['decode_error', 'errors'],
  ['discarded', 'discarded'],
  ['retransmission_sent', 'retransmissionsSent'],
  ['retransmission_received', 'retransmissionsReceived'],
] as const;

/** Moves what connections have counted anyway into Prometheus counters, so a message costs nothing more. */
export class MessageCounts {
  /** Each connection's rows as of its last collection. Rows are only ever appended. */
  private readonly collected = new WeakMap<PeerActor, CommandStatistics[]>();

  constructor(
    private readonly labels: Labels,
    private readonly messages: Counter,
    private readonly problems: Counter,
  ) {}

  collect(connection: PeerActor): void {
    const before = this.collected.get(connection);
    const rows = connection.counters.snapshot();
    this.collected.set(connection, rows);
    for (const [index, row] of rows.entries()) this.add(connection, row, before?.[index]);
  }

  private add(connection: PeerActor, row: CommandStatistics, before: CommandStatistics | undefined): void {
    const { service } = connection.transport;
    const { application, request, answer } = namesOf(service, row.applicationId, row.commandCode);
    const where = { service: service.name, peer: this.labels.peer(connection.name), application };
    const message = (count: number, labels: Record<string, string>): void => {
      if (count > 0) this.messages.inc({ ...where, ...labels }, count);
    };
    for (const { direction, requests, answers, results } of SIDES) {
      message(row[requests] - (before?.[requests] ?? 0), {
        command: request,
        type: 'request',
        direction,
        result: '',
      });
      const answered = { command: answer, type: 'answer', direction };
      let withoutResult = row[answers] - (before?.[answers] ?? 0);
      for (const [code, total] of Object.entries(row[results])) {
        const count = total - (before?.[results][code] ?? 0);
        message(count, { ...answered, result: this.labels.result(code) });
        withoutResult -= count;
      }
      message(withoutResult, { ...answered, result: 'none' });
    }
    for (const [problem, field] of PROBLEMS) {
      const count = row[field] - (before?.[field] ?? 0);
      if (count > 0) this.problems.inc({ ...where, command: request, problem }, count);
    }
  }
}
