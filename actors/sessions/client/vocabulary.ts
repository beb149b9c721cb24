/** The events and actions that the clients' machines have in common. */

import type { AnyStateMachine } from 'xstate';
import { TransitionTable } from '../../../supervision/index.js';
import type { ClientEndReason } from '../reports.js';

export const END_REASONS: readonly ClientEndReason[] = [
  'terminated',
  'refused',
  'aborted',
  'expired',
  'failed',
  'uncontrolled',
  'stopped',
];

export type RequestKind = 'open' | 'update' | 'terminate' | 'event';

/** What the guards read. Each machine looks only at its own. */
export interface Conditions {
  /** Credit-Control-Failure-Handling, or for an event Direct-Debiting-Failure-Handling, is CONTINUE. */
  readonly continues?: boolean;
  /** Credit-Control-Failure-Handling is TERMINATE. */
  readonly terminates?: boolean;
  readonly requestedAction?: 'debit' | 'refund' | 'enquiry';
  /** Accounting-Realtime-Required. */
  readonly realtime?: 'deliver' | 'store' | 'lose';
  readonly hasSpace?: boolean;
}

export type OutcomeEvent =
  | 'success'
  /** With Auth-Session-State NO_STATE_MAINTAINED. */
  | 'successStateless'
  /** A success that has errors. */
  | 'badAnswer'
  | 'notApplicable'
  | 'denied'
  | 'failedAnswer'
  /** An update failed, and `endOnRefusal` is false. */
  | 'declined'
  | 'temporaryError'
  | 'failureToSend'
  /** The user's AVPs did not encode, so nothing has happened. */
  | 'notEncoded';

export type ClientEventType =
  | RequestKind
  | OutcomeEvent
  | 'txExpired'
  | 'rar'
  | 'rarRefused'
  | 'asr'
  | 'timeElapsed'
  | 'lifetimeExpired'
  | 'resend';

export type ClientEvent = Conditions & { readonly type: ClientEventType };

const ACTIONS = [
  'send',
  'queue',
  'startTx',
  /** Take the answer's server, times and failure handling. */
  'accept',
  'grant',
  'disconnect',
  'store',
  'delete',
  /** The record is neither delivered nor stored. */
  'lose',
  /** Hand the RAR or ASR to the user, and answer it. */
  'answer',
  /** Answer it without the user, since what it asks for is under way. */
  'acknowledge',
  'renew',
  'sendStr',
] as const;

export type ClientAction = (typeof ACTIONS)[number];

export type ClientTable = TransitionTable<AnyStateMachine, ClientAction>;

export const types: { events?: ClientEvent; actions?: { type: ClientAction } } = {};

export const tableOf = (machine: AnyStateMachine): ClientTable =>
  new TransitionTable(machine, undefined, ACTIONS);
