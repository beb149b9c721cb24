/**
 * The servers' state machines. Each transition is a row of the RFC's table, in its order, unless it is marked.
 * A request that a state does not list is refused, and its handler does not run.
 */

import { createMachine } from 'xstate';
import { TransitionTable } from '../../../supervision/index.js';
import { END_REASONS } from '../reports.js';
import type { RequestKind } from './settings.js';

export type ServerEvent =
  | `${RequestKind}${'Succeeded' | 'Failed'}`
  /** The answer has Auth-Session-State NO_STATE_MAINTAINED. */
  | 'initialStateless'
  /** An update failed, and `endOnRefusal` is false. */
  | 'updateDeclined'
  | 'deadlinePassed'
  | 'peerRestarted'
  | 'reauthorize'
  | 'raaSucceeded'
  | 'raaFailed'
  | 'rarNotSent'
  | 'abort'
  | 'asaReceived'
  /** The client answered an RAR or ASR with 5002. */
  | 'unknownToClient';

/** A reason stands for "clean up": the session ends with it. `supervise` and `awaitEnd` set its deadline. */
const ACTIONS = ['answer', 'supervise', 'sendRar', 'sendAsr', 'awaitEnd', ...END_REASONS] as const;

export type ServerAction = (typeof ACTIONS)[number];

const types: { events?: { type: ServerEvent }; actions?: { type: ServerAction } } = {};

/** RFC 6733 8.16, in every state that has a session. */
const peerRestarted = { target: 'idle', actions: 'peer-restarted' } as const;

/** RFC 8506 7, table 6. That has no rows for an RAR (5.5) or an ASR. */
const creditControlServerMachine = createMachine({
  types,
  id: 'creditControlServer',
  initial: 'idle',
  states: {
    idle: {
      on: {
        initialSucceeded: { target: 'open', actions: ['answer', 'supervise'] },
        initialFailed: { actions: 'answer' },
        eventSucceeded: { actions: 'answer' },
        eventFailed: { actions: 'answer' },
      },
    },
    open: {
      on: {
        updateSucceeded: { actions: ['answer', 'supervise'] },
        updateFailed: { target: 'idle', actions: ['answer', 'refused'] },
        terminationSucceeded: { target: 'idle', actions: ['answer', 'terminated'] },
        terminationFailed: { target: 'idle', actions: ['answer', 'terminated'] },
        deadlinePassed: { target: 'idle', actions: 'expired' },
        // Not in the table.
        updateDeclined: { actions: ['answer', 'supervise'] },
        reauthorize: { actions: 'sendRar' },
        abort: { target: 'discon', actions: ['sendAsr', 'awaitEnd'] },
        unknownToClient: { target: 'idle', actions: 'refused' },
        peerRestarted,
      },
    },
    // Not in the table. The last units that were used come after the ASA, so the session waits for them.
    discon: {
      on: {
        updateSucceeded: { actions: 'answer' },
        updateDeclined: { actions: 'answer' },
        updateFailed: { target: 'idle', actions: ['answer', 'aborted'] },
        terminationSucceeded: { target: 'idle', actions: ['answer', 'aborted'] },
        terminationFailed: { target: 'idle', actions: ['answer', 'aborted'] },
        deadlinePassed: { target: 'idle', actions: 'aborted' },
        abort: { actions: 'sendAsr' },
        unknownToClient: { target: 'idle', actions: 'aborted' },
        peerRestarted,
      },
    },
  },
});

/** The rows of Open. They hold in Pending too, since the request that an RAR asks for can overtake the RAA. */
const whileAuthorized = {
  updateSucceeded: { target: 'open', actions: ['answer', 'supervise'] },
  updateFailed: { target: 'idle', actions: ['answer', 'refused'] },
  reauthorize: { target: 'pending', actions: 'sendRar' },
  abort: { target: 'discon', actions: ['sendAsr', 'awaitEnd'] },
  deadlinePassed: { target: 'idle', actions: 'expired' },
  terminationSucceeded: { target: 'idle', actions: ['answer', 'terminated'] },
  terminationFailed: { target: 'idle', actions: ['answer', 'terminated'] },
  // Not in the table.
  updateDeclined: { actions: 'answer' },
  unknownToClient: { target: 'idle', actions: 'refused' },
  peerRestarted,
} as const;

/** RFC 6733 8.1, "server, stateful" and "server, stateless". */
const authorizationServerMachine = createMachine({
  types,
  id: 'authorizationServer',
  initial: 'idle',
  states: {
    idle: {
      on: {
        initialSucceeded: { target: 'open', actions: ['answer', 'supervise'] },
        initialFailed: { actions: 'answer' },
        initialStateless: { actions: 'answer' },
      },
    },
    open: { on: whileAuthorized },
    pending: {
      on: {
        raaFailed: { target: 'idle', actions: 'refused' },
        raaSucceeded: { target: 'open' },
        // Not in the table.
        rarNotSent: { target: 'open' },
        ...whileAuthorized,
      },
    },
    discon: {
      on: {
        // "Failure to send ASR: wait, resend ASR".
        abort: { actions: 'sendAsr' },
        asaReceived: { target: 'idle', actions: 'aborted' },
        terminationSucceeded: { target: 'idle', actions: ['answer', 'aborted'] },
        terminationFailed: { target: 'idle', actions: ['answer', 'aborted'] },
        // Not in the table.
        deadlinePassed: { target: 'idle', actions: 'aborted' },
        unknownToClient: { target: 'idle', actions: 'aborted' },
        peerRestarted,
      },
    },
  },
});

export const creditControlServerTable = new TransitionTable(creditControlServerMachine, undefined, ACTIONS);
export const authorizationServerTable = new TransitionTable(authorizationServerMachine, undefined, ACTIONS);

export type ServerTable = typeof creditControlServerTable | typeof authorizationServerTable;
