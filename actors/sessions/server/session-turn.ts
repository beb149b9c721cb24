/** What every turn on a server's session does: brings the record up to date, follows the machine, and ends the session. */
import type { Step } from '../../../supervision/index.js';
import { DEFAULT_CALLBACK_TIMEOUT } from '../../model/settings.js';
import { isThenable } from '../../util/awaitable.js';
import type { SessionApplication } from '../application.js';
import { DataCopier } from '../plain-data.js';
import type { ServerEndReason } from '../reports.js';
import { END_REASONS } from '../reports.js';
import { type Ledger, Slot } from './ledger.js';
import type { ServerAction, ServerEvent } from './machines.js';
import type { Protocol } from './protocols.js';
import { type Draft, draftOf, NONE, type ServerRecord } from './record.js';
import { SessionView, type Settings, type UntypedServerOptions } from './settings.js';
import type { Task } from './task.js';
import { Turn, type Turns } from './turns.js';

/** What turns need of their server. */
export interface ServerParts extends SessionApplication {
  readonly protocol: Protocol;
  readonly options: UntypedServerOptions;
  readonly settings: Settings;
  readonly ledger: Ledger;
  readonly turns: Turns;
  /** How many first requests are being handled, which the ledger does not count as sessions yet. */
  opening: number;
  storeFailed(err: unknown): void;
}

/** A host, in lower case, and an Origin-State-Id that it has sent, or 0. */
export interface Incarnation {
  readonly key: string;
  readonly stateId: number;
}

const REASONS: ReadonlySet<string> = new Set(END_REASONS);
const isReason = (action: ServerAction): action is ServerEndReason => REASONS.has(action);

const isFromBefore = (record: ServerRecord, sender: Incarnation | undefined): boolean =>
  sender !== undefined && record.stateId > 0 && record.stateId < sender.stateId && record.host === sender.key;

export abstract class SessionTurn<Result> extends Turn<Result> {
  protected readonly slot: Slot;

  constructor(
    protected readonly server: ServerParts,
    id: string,
  ) {
    super();
    this.slot = new Slot(server.ledger, id, this);
  }

  get status(): string | undefined {
    return this.slot.record?.status;
  }

  protected get callbackTimeout(): number {
    return this.server.context?.options.callbackTimeout ?? DEFAULT_CALLBACK_TIMEOUT;
  }

  protected step(event: ServerEvent): Step<ServerAction> {
    const { table } = this.server.protocol;
    return table.step(table.at(this.status ?? 'idle'), event);
  }

  /** Whether the record that was read is locked, or has upkeep that must come before anything else. */
  protected isBehind(sender: Incarnation | undefined): boolean {
    const { record } = this.slot;
    if (!record) return false;
    const { now } = this.slot;
    return (
      record.lockedUntil > now ||
      record.deadline <= now ||
      record.ending !== undefined ||
      isFromBefore(record, sender)
    );
  }

  /** Waits out a lock and does the upkeep, so that no request depends on how soon the sweeper comes. */
  protected *catchUp(sender: Incarnation | undefined): Task {
    const { slot } = this;
    while (slot.record && this.isBehind(sender)) {
      if (slot.record.lockedUntil <= slot.now && (yield* this.tidy(slot.record, sender))) continue;
      yield* slot.backOff();
      yield* slot.read();
    }
  }

  /** Each write compares the version, so a deadline that another node has since moved or acted on does nothing. */
  private *tidy(record: ServerRecord, sender: Incarnation | undefined): Task<boolean> {
    const { slot } = this;
    const restarted = isFromBefore(record, sender);
    const isOver = restarted || record.expires <= slot.now;
    const draft = draftOf(record);
    if (record.ending) {
      // The node that saved this end died before it could note that `ended` had run.
      if (!(yield* slot.write(slot.locked(draft)))) return false;
      yield* this.announce(draft, record.ending);
      return true;
    }
    if (isOver && record.open)
      return yield* this.follow(record, restarted ? 'peerRestarted' : 'deadlinePassed');
    if (isOver) return yield* slot.write(undefined);
    draft.answers = record.answers.slice(-1);
    draft.lockedUntil = 0;
    draft.deadline = record.expires;
    return yield* slot.write(draft);
  }

  /** Takes a transition that no request caused. Gives false if the record had changed meanwhile. */
  protected *follow(record: ServerRecord, event: ServerEvent): Task<boolean> {
    const { slot, server } = this;
    const step = this.step(event);
    if (step.to.state === record.status) return true;
    const draft = draftOf(record);
    const reason = this.apply(draft, step, slot.now);
    if (reason) {
      // A copy of an old request must not be granted again. After an abort, the client's STR is still to come.
      draft.answers = NONE;
      if (event === 'deadlinePassed' || event === 'peerRestarted') draft.expires = 0;
    }
    if (!(yield* slot.write(this.sealed(draft, reason)))) return false;
    if (reason) server.tally.countEnd(reason);
    if (draft.ending) yield* this.announce(draft, draft.ending);
    return true;
  }

  /** Moves a draft to the step's state. Gives the reason, if that ends the session. */
  protected apply(
    draft: Draft,
    { to, actions }: Step<ServerAction>,
    now: number,
  ): ServerEndReason | undefined {
    const { settings, ledger } = this.server;
    draft.status = to.state;
    draft.open = to.state !== 'idle';
    if (actions.includes('awaitEnd')) draft.expires = Math.min(draft.expires, now + settings.abortTimeout);
    if (draft.open) return undefined;
    draft.expires = ledger.records - ledger.open > settings.maxSessions ? 0 : now + settings.duplicateWindow;
    return actions.find(isReason);
  }

  /** The record to write for a draft, if any. An end stays locked, with its state, until `ended` has run. */
  protected sealed(draft: Draft, reason: ServerEndReason | undefined): ServerRecord | undefined {
    const { settings, options } = this.server;
    if (reason && options.ended) {
      draft.ending = reason;
      draft.deadline = 0;
      return this.slot.locked(draft);
    }
    draft.ending = undefined;
    draft.lockedUntil = 0;
    draft.deadline = draft.expires;
    if (draft.open) {
      // A session that has gone quiet keeps only its last answer.
      if (draft.answers.length > 1)
        draft.deadline = Math.min(draft.expires, draft.answeredAt + settings.duplicateWindow);
      return draft;
    }
    draft.state = undefined;
    return draft.expires > this.slot.now ? draft : undefined;
  }

  protected *announce(record: ServerRecord, reason: ServerEndReason): Task {
    const { slot, server } = this;
    try {
      const state = new DataCopier().copy(record.state, 'session.state');
      const session = new SessionView(
        slot.id,
        state,
        record.client.host,
        undefined,
        'ended',
        record.answeredAt,
      );
      const result = server.options.ended?.(session, reason);
      if (isThenable(result)) yield* slot.holdDuring(result, this.callbackTimeout);
    } catch (error) {
      server.callbackFailed('ended', error);
    }
    yield* slot.save(this.sealed(draftOf(record), undefined));
  }
}
