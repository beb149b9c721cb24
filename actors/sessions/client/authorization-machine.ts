/** The client of RFC 6733 8.1, stateful and stateless. Each transition is a row there, unless it is marked. */
import { createMachine } from 'xstate';
import { tableOf, types } from './vocabulary.js';

const disconnect = { target: 'idle', actions: 'disconnect' } as const;

/** What the two Open states share. A request that gets no answer changes nothing, and the lifetime runs on. */
const whileOpen = {
  update: { actions: 'send' },
  success: { actions: ['accept', 'grant'] },
  successStateless: { actions: ['accept', 'grant'] },
  failedAnswer: disconnect,
  timeElapsed: { actions: 'renew' },
} as const;

const machine = createMachine({
  types,
  id: 'authorizationClient',
  initial: 'idle',
  states: {
    idle: { on: { open: { target: 'pending', actions: 'send' } } },
    pending: {
      on: {
        success: { target: 'open', actions: ['accept', 'grant'] },
        badAnswer: { target: 'open', actions: ['accept', 'sendStr'] },
        failedAnswer: 'idle',
        successStateless: { target: 'stateless', actions: ['accept', 'grant'] },
        // Not in the table. The server's requests can overtake its answer.
        failureToSend: 'idle',
        temporaryError: 'idle',
        notEncoded: 'idle',
        terminate: { actions: 'queue' },
        update: { actions: 'queue' },
        rar: { actions: 'answer' },
        asr: { actions: 'answer' },
      },
    },
    open: {
      on: {
        ...whileOpen,
        rar: { actions: 'answer' },
        rarRefused: disconnect,
        // An ASR that is complied with, and `sendStr`, lead to `terminate`.
        asr: { actions: 'answer' },
        lifetimeExpired: { actions: ['disconnect', 'sendStr'] },
        terminate: { target: 'discon', actions: 'send' },
      },
    },
    discon: {
      on: {
        asr: { actions: 'acknowledge' },
        success: 'idle',
        failedAnswer: 'idle',
        // Not in the table.
        failureToSend: 'idle',
        temporaryError: 'idle',
        notEncoded: 'open',
      },
    },
    // The Open of the stateless table.
    stateless: { on: { ...whileOpen, lifetimeExpired: disconnect, terminate: disconnect } },
  },
});

export const authorizationClientTable = tableOf(machine);
