/** One request from a client, from the store's record to the saved answer. */
import { ErrorReply } from '../../model/actions.js';
import type { Peer } from '../../model/identity.js';
import { isProtocolError } from '../../model/wire.js';
import { isThenable } from '../../util/awaitable.js';
import { isPlainObject } from '../../util/snapshot.js';
import { type Avps, Code, isSuccess, resultIn } from '../avps.js';
import { DataCopier } from '../plain-data.js';
import type { Sender } from './hosts.js';
import type { ServerEvent } from './machines.js';
import {
  blankRecord,
  draftOf,
  keptAnswer,
  mayHaveRun,
  NONE,
  noteNumber,
  type ServerRecord,
  withAnswer,
} from './record.js';
import { type ServerParts, SessionTurn } from './session-turn.js';
import type { RequestKind, SessionRequest } from './settings.js';
import { SessionView } from './settings.js';
import type { Task } from './task.js';
import { Unavailable } from './turns.js';

type Result = Avps | ErrorReply;

/** What a handler decided. `avps` and `state` are copies, which nobody changes. */
interface Verdict {
  readonly result: Result;
  readonly code: number;
  readonly avps: Avps;
  readonly avpBytes: number;
  readonly state: unknown;
  readonly bytes: number;
}

const SUCCEEDED = {
  initial: 'initialSucceeded',
  update: 'updateSucceeded',
  termination: 'terminationSucceeded',
  event: 'eventSucceeded',
} as const;

const FAILED = {
  initial: 'initialFailed',
  update: 'updateFailed',
  termination: 'terminationFailed',
  event: 'eventFailed',
} as const;

const tooBusy = (errorMessage: string): ErrorReply => new ErrorReply(Code.TOO_BUSY, { errorMessage });

export class RequestTurn extends SessionTurn<Result> {
  private readonly type: number;
  private readonly number: number;

  constructor(
    server: ServerParts,
    id: string,
    private readonly request: SessionRequest,
    private readonly peer: Peer,
    private readonly sender: Sender,
  ) {
    super(server, id);
    this.type = server.protocol.typeOf(request);
    this.number = server.protocol.numberOf(request);
  }

  *run(): Task {
    const { slot, server, sender } = this;
    for (;;) {
      yield* slot.read();
      if (this.isBehind(sender)) yield* this.catchUp(sender);
      const { record } = slot;
      const kind = server.protocol.kindOf(this.request, record?.open === true);
      if (!kind) return this.settle(this.refusal('Its CC-Request-Type is unknown'));
      const kept = record && keptAnswer(record, this.type, this.number);
      if (kept) server.tally.copies++;
      const early = kept ?? this.screen(kind, record);
      if (early) return this.settle(early);
      const opens = Number(kind === 'initial');
      server.opening += opens;
      try {
        const locked = slot.locked(
          record ? draftOf(record) : blankRecord(sender.key, sender.client, sender.stateId),
        );
        if (yield* slot.write(locked)) return yield* this.handle(kind, locked);
      } finally {
        server.opening -= opens;
      }
      yield* slot.backOff();
    }
  }

  protected failed(err: unknown): Result {
    const { server, peer } = this;
    if (err instanceof Unavailable && !this.isSettled) {
      server.log('warn', 'A session request was refused', {
        peer: peer.host,
        resultCode: Code.TOO_BUSY,
        why: err.message,
      });
      server.tally.countRefusal(err.kind);
      return tooBusy(err.message);
    }
    server.storeFailed(err);
    if (!this.isSettled) server.tally.countRefusal('store');
    return tooBusy('The session store is unavailable');
  }

  /** The answer to a request that is not for its handler. */
  private screen(kind: RequestKind, record: ServerRecord | undefined): Result | undefined {
    const { protocol, settings, ledger, options, opening } = this.server;
    if (!this.step(SUCCEEDED[kind]).actions.includes('answer')) {
      if (record?.open) return this.refusal(`A session in state ${record.status} takes no ${kind} request`);
      // RFC 6733 8.1: the server cleans up at the ASA, and the client then sends its STR.
      const followsAbort = this.request.name === 'STR' && record?.answers.length === 0;
      if (!followsAbort) this.server.tally.countRefusal('unknown-session');
      return this.answerWith(followsAbort ? Code.SUCCESS : Code.UNKNOWN_SESSION_ID);
    }
    if (kind === 'termination') return undefined;
    if (record && protocol.counts && mayHaveRun(record, this.number))
      return this.refusal('It is a copy, and its answer is no longer kept');
    if (!options[kind]) return this.refusal(`There is no ${kind} handler`);
    if (kind === 'initial' && ledger.open + opening >= settings.maxSessions)
      throw new Unavailable(`There are already ${settings.maxSessions} sessions (maxSessions)`, 'limit');
    // An event whose answer could not be kept might be charged twice.
    if (kind === 'event' && ledger.records - ledger.open >= settings.maxSessions)
      throw new Unavailable(
        `${settings.maxSessions} answers are already kept for copies (maxSessions)`,
        'limit',
      );
    return undefined;
  }

  private answerWith(code: number): Avps {
    const answer = { 'Result-Code': code };
    this.server.protocol.echo(answer, this.request);
    return answer;
  }

  private refusal(why: string): Avps {
    const fields = { peer: this.peer.host, resultCode: Code.UNABLE_TO_COMPLY, why };
    this.server.log('warn', 'A session request was refused', fields);
    this.server.tally.countRefusal('invalid');
    return this.answerWith(Code.UNABLE_TO_COMPLY);
  }

  private *handle(kind: RequestKind, record: ServerRecord): Task {
    const { slot, server, request, sender } = this;
    const before = record.open ? record.state : server.options.state;
    let verdict: Verdict;
    try {
      const state = new DataCopier().copy(before, 'session.state');
      const session = new SessionView(slot.id, state, sender.client.host, this.peer, kind, this.number);
      const handler = server.options[kind];
      const result = handler ? handler(request, session) : {};
      const settled = isThenable(result) ? yield* slot.holdDuring(result, this.callbackTimeout) : result;
      verdict = this.verdictOf(settled, session.state);
    } catch (error) {
      server.callbackFailed(kind, error);
      verdict = this.verdictOf({ 'Result-Code': Code.UNABLE_TO_COMPLY }, before, Number.POSITIVE_INFINITY);
    }
    const draft = draftOf(record);
    if (isProtocolError(verdict.code)) {
      // The client may send it again, here or elsewhere, so it must leave no trace.
      yield* slot.save(this.sealed(draft, undefined));
      return this.settle(verdict.result);
    }
    const { now } = slot;
    const { protocol, settings } = server;
    const step = this.step(this.eventFor(kind, verdict));
    const reason = this.apply(draft, step, now);
    if (step.actions.includes('supervise'))
      draft.expires = now + (protocol.lifetimeOf(verdict.avps) ?? settings.idleTimeout);
    if (protocol.counts) noteNumber(draft, this.number);
    draft.answers = withAnswer(
      now - record.answeredAt < settings.duplicateWindow ? record.answers : NONE,
      { type: this.type, number: this.number, avps: verdict.avps, bytes: verdict.avpBytes },
      settings.maxSessionBytes - verdict.bytes,
    );
    draft.answeredAt = now;
    draft.state = verdict.state;
    draft.client = sender.client;
    // A session that another host has taken over does not end when the first one restarts.
    draft.stateId = sender.key === record.host ? Math.max(sender.stateId, record.stateId) : 0;
    yield* slot.save(this.sealed(draft, reason));
    this.settle(verdict.result);
    if (reason) server.tally.countEnd(reason);
    else if (draft.open && !record.open) server.tally.opened++;
    if (draft.ending) yield* this.announce(draft, draft.ending);
  }

  /** Throws if the result is no answer, or it or the state cannot be saved. */
  private verdictOf(given: unknown, state: unknown, limit = this.server.settings.maxSessionBytes): Verdict {
    const plain = given instanceof ErrorReply ? { 'Result-Code': given.resultCode } : given;
    if (!isPlainObject(plain)) throw new TypeError("It must return the answer's AVPs, or answerMessage()");
    const copier = new DataCopier(limit);
    const avps = copier.copy(plain, 'The answer');
    const avpBytes = copier.bytes;
    const givenCode = resultIn(avps);
    if (givenCode === undefined) avps['Result-Code'] = Code.SUCCESS;
    this.server.protocol.echo(avps, this.request);
    const saved = copier.copy(state, 'session.state');
    const result = given instanceof ErrorReply ? given : avps;
    return { result, code: givenCode ?? Code.SUCCESS, avps, avpBytes, state: saved, bytes: copier.bytes };
  }

  private eventFor(kind: RequestKind, { code, avps }: Verdict): ServerEvent {
    const { protocol, settings } = this.server;
    if (isSuccess(code))
      return kind === 'initial' && protocol.keepsNoState(avps) ? 'initialStateless' : SUCCEEDED[kind];
    return kind === 'update' && !settings.endOnRefusal && code !== Code.UNKNOWN_SESSION_ID
      ? 'updateDeclined'
      : FAILED[kind];
  }
}
