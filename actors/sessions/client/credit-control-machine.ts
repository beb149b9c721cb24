/**
 * The client of RFC 8506 7: tables 3 and 4 for sessions, and 5 for events. Each transition is a row there, unless
 * it is marked. Only the user knows when granted units elapse or the rating changes: that is `update` or `terminate`.
 */
import { createMachine } from 'xstate';
import { tableOf, types } from './vocabulary.js';

const byFailureHandling = [
  { guard: 'continues', target: 'idle', actions: 'grant' },
  { target: 'idle', actions: 'disconnect' },
] as const;

/** The rows that PendingI and PendingU share. */
const whilePending = {
  success: { target: 'open', actions: ['accept', 'grant'] },
  failureToSend: byFailureHandling,
  temporaryError: byFailureHandling,
  txExpired: [{ guard: 'terminates', target: 'idle', actions: 'disconnect' }, { actions: 'grant' }],
  denied: { target: 'idle', actions: 'disconnect' },
  notApplicable: { target: 'idle', actions: 'grant' },
  failedAnswer: byFailureHandling,
  terminate: { actions: 'queue' },
  update: { actions: 'queue' },
  rar: { actions: 'acknowledge' },
  // Not in the tables.
  asr: { actions: 'answer' },
} as const;

const store = { target: 'idle', actions: 'store' } as const;
const grantIfContinues = { guard: 'debitContinues', target: 'idle', actions: 'grant' } as const;
const serviceError = { target: 'idle', actions: 'disconnect' } as const;

const machine = createMachine(
  {
    types,
    id: 'creditControlClient',
    initial: 'idle',
    states: {
      idle: {
        on: {
          open: { target: 'pendingI', actions: ['send', 'startTx'] },
          event: { target: 'pendingE', actions: ['send', 'startTx'] },
          resend: { target: 'pendingB', actions: 'send' },
        },
      },
      pendingI: { on: { ...whilePending, notEncoded: 'idle' } },
      open: {
        on: {
          update: { target: 'pendingU', actions: ['send', 'startTx'] },
          terminate: { target: 'pendingT', actions: 'send' },
          // These two lead to an `update`, with the units that the user has counted.
          timeElapsed: { actions: 'renew' },
          rar: { actions: 'answer' },
          // Not in the tables. It leads to `terminate`.
          asr: { actions: 'answer' },
        },
      },
      pendingU: {
        on: { ...whilePending, declined: 'open', notEncoded: 'open' },
      },
      pendingT: {
        on: {
          success: 'idle',
          failureToSend: 'idle',
          temporaryError: 'idle',
          failedAnswer: 'idle',
          denied: 'idle',
          notApplicable: 'idle',
          // Not in the tables.
          notEncoded: 'open',
          rar: { actions: 'acknowledge' },
          asr: { actions: 'acknowledge' },
        },
      },
      pendingE: {
        on: {
          success: { target: 'idle', actions: 'grant' },
          denied: serviceError,
          notApplicable: [{ guard: 'debit', target: 'idle', actions: 'grant' }, serviceError],
          failedAnswer: [grantIfContinues, serviceError],
          temporaryError: [grantIfContinues, { guard: 'refund', ...store }, serviceError],
          failureToSend: [
            { guard: 'enquiry', ...serviceError },
            grantIfContinues,
            // RFC 8506 6.5: the service is granted, and debited later.
            { guard: 'debitHasSpace', target: 'idle', actions: ['grant', 'store'] },
            store,
          ],
          txExpired: [
            { guard: 'debit', target: 'pendingELate', actions: 'grant' },
            { guard: 'refund', ...store },
            serviceError,
          ],
          notEncoded: 'idle',
        },
      },
      // The rows of PendingE for a direct debit whose Tx has expired.
      pendingELate: {
        on: {
          success: 'idle',
          denied: 'idle',
          notApplicable: 'idle',
          failedAnswer: 'idle',
          temporaryError: [grantIfContinues, store],
          failureToSend: [grantIfContinues, store],
        },
      },
      pendingB: {
        on: {
          success: { target: 'idle', actions: 'delete' },
          failedAnswer: { target: 'idle', actions: ['delete', 'lose'] },
          failureToSend: 'idle',
        },
      },
    },
  },
  {
    guards: {
      continues: ({ event }) => event.continues === true,
      terminates: ({ event }) => event.terminates === true,
      debit: ({ event }) => event.requestedAction === 'debit',
      debitContinues: ({ event }) => event.requestedAction === 'debit' && event.continues === true,
      debitHasSpace: ({ event }) => event.requestedAction === 'debit' && event.hasSpace === true,
      refund: ({ event }) => event.requestedAction === 'refund',
      enquiry: ({ event }) => event.requestedAction === 'enquiry',
    },
  },
);

export const creditControlClientTable = tableOf(machine);
