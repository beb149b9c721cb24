/** The accounting client of RFC 6733 8.2. Each transition is a row there, unless it is marked. */
import { createMachine } from 'xstate';
import { tableOf, types } from './vocabulary.js';

const carryOn = { guard: 'grantAndLose', target: 'open', actions: ['lose', 'grant'] } as const;
const disconnect = { target: 'idle', actions: ['lose', 'disconnect'] } as const;

/** The rows that PendingS and PendingI share. */
const whilePending = {
  success: { target: 'open', actions: ['accept', 'grant'] },
  failureToSend: [{ guard: 'mayStore', target: 'open', actions: ['store', 'grant'] }, carryOn, disconnect],
  failedAnswer: [carryOn, disconnect],
  terminate: { actions: 'queue' },
  // Not in the table.
  update: { actions: 'queue' },
} as const;

/** The rows that PendingE and PendingL share. */
const whileLast = {
  success: 'idle',
  failureToSend: [
    { guard: 'hasSpace', target: 'idle', actions: 'store' },
    { target: 'idle', actions: 'lose' },
  ],
  failedAnswer: { target: 'idle', actions: 'lose' },
} as const;

const machine = createMachine(
  {
    types,
    id: 'accountingClient',
    initial: 'idle',
    states: {
      idle: {
        on: {
          open: { target: 'pendingS', actions: 'send' },
          event: { target: 'pendingE', actions: 'send' },
          resend: { target: 'pendingB', actions: 'send' },
        },
      },
      pendingS: { on: { ...whilePending, notEncoded: 'idle' } },
      open: {
        on: {
          // It leads to an `update`, with the AVPs that the user gives.
          timeElapsed: { actions: 'renew' },
          update: { target: 'pendingI', actions: 'send' },
          terminate: { target: 'pendingL', actions: 'send' },
        },
      },
      pendingI: { on: { ...whilePending, notEncoded: 'open' } },
      pendingE: { on: { ...whileLast, notEncoded: 'idle' } },
      pendingB: {
        on: {
          success: { target: 'idle', actions: 'delete' },
          failureToSend: 'idle',
          failedAnswer: { target: 'idle', actions: ['delete', 'lose'] },
        },
      },
      pendingL: { on: { ...whileLast, notEncoded: 'open' } },
    },
  },
  {
    guards: {
      hasSpace: ({ event }) => event.hasSpace === true,
      mayStore: ({ event }) => event.hasSpace === true && event.realtime !== 'deliver',
      grantAndLose: ({ event }) => event.realtime === 'lose',
    },
  },
);

export const accountingClientTable = tableOf(machine);
