/** The watchdog of RFC 3539 appendix A. Each transition is one row of the table there, in its words. */
import { assign, setup } from 'xstate';
import { TransitionTable } from '../../supervision/index.js';

export interface WatchdogInput {
  /** DWAs needed in REOPEN; the RFC has 3. */
  okay: number;
  /** Timeouts with a DWR pending before SUSPECT; the RFC has 1, and 0 is never. */
  suspect: number;
}

interface WatchdogContext extends WatchdogInput {
  pending: boolean;
  numDwa: number;
  timeouts: number;
}

export type WatchdogEvent =
  | { type: 'receiveDwa' }
  | { type: 'receiveNonDwa' }
  | { type: 'timerExpires' }
  /** `returning`: an earlier watchdog, since ended, lost its connection to this peer. */
  | { type: 'connectionUp'; returning: boolean }
  | { type: 'connectionDown' };

const types: { context?: WatchdogContext; events?: WatchdogEvent; input?: WatchdogInput } = {};

/** The watchdog actor runs the RFC's actions by name, so that the machine holds nothing of one connection. */
const byTheActor = (): void => {};

export const watchdogMachine = setup({
  types,
  guards: {
    notPending: ({ context }) => !context.pending,
    outOfPatience: ({ context }) => context.suspect > 0 && context.timeouts + 1 >= context.suspect,
    lastDwaNeeded: ({ context }) => context.numDwa + 1 >= context.okay,
    missedBefore: ({ context }) => context.numDwa < 0,
    mustReopen: ({ context }) => context.okay > 0,
    mustReopenReturning: ({ context, event }) => context.okay > 0 && 'returning' in event && event.returning,
  },
  actions: {
    setWatchdog: byTheActor,
    sendWatchdog: byTheActor,
    attemptOpen: byTheActor,
    closeConnection: byTheActor,
    failover: byTheActor,
    setPending: assign({ pending: true }),
    clearPending: assign({ pending: false, timeouts: 0 }),
    countTimeout: assign({ timeouts: ({ context }) => Math.min(context.timeouts + 1, context.suspect) }),
    clearTimeouts: assign({ timeouts: 0 }),
    countDwa: assign({ numDwa: ({ context }) => context.numDwa + 1 }),
    zeroNumDwa: assign({ numDwa: 0 }),
    markMissed: assign({ numDwa: -1 }),
  },
}).createMachine({
  id: 'watchdog',
  context: ({ input }) => ({ ...input, pending: false, numDwa: 0, timeouts: 0 }),
  initial: 'initial',
  // Failback() and Throwaway() need no actions: a connection carries traffic exactly while it is OKAY.
  states: {
    initial: {
      on: {
        receiveDwa: { actions: 'clearPending' },
        timerExpires: { actions: ['attemptOpen', 'setWatchdog'] },
        connectionUp: [
          // Not in the table: it is DOWN's row, for a watchdog that takes over from another.
          {
            guard: 'mustReopenReturning',
            target: 'reopen',
            actions: ['zeroNumDwa', 'sendWatchdog', 'setWatchdog', 'setPending'],
          },
          { target: 'okay', actions: 'setWatchdog' },
        ],
      },
    },
    okay: {
      on: {
        receiveDwa: { actions: ['clearPending', 'setWatchdog'] },
        receiveNonDwa: { actions: ['clearTimeouts', 'setWatchdog'] },
        timerExpires: [
          { guard: 'notPending', actions: ['sendWatchdog', 'setWatchdog', 'setPending'] },
          { guard: 'outOfPatience', target: 'suspect', actions: ['failover', 'setWatchdog'] },
          { actions: ['countTimeout', 'setWatchdog'] },
        ],
        connectionDown: { target: 'down', actions: ['closeConnection', 'failover', 'setWatchdog'] },
      },
    },
    suspect: {
      on: {
        receiveDwa: { target: 'okay', actions: ['clearPending', 'setWatchdog'] },
        receiveNonDwa: { target: 'okay', actions: ['clearTimeouts', 'setWatchdog'] },
        timerExpires: { target: 'down', actions: ['closeConnection', 'setWatchdog'] },
        connectionDown: { target: 'down', actions: ['closeConnection', 'setWatchdog'] },
      },
    },
    down: {
      on: {
        receiveDwa: { actions: 'clearPending' },
        timerExpires: { actions: ['attemptOpen', 'setWatchdog'] },
        connectionUp: [
          {
            guard: 'mustReopen',
            target: 'reopen',
            actions: ['zeroNumDwa', 'sendWatchdog', 'setWatchdog', 'setPending'],
          },
          { target: 'okay', actions: ['clearPending', 'setWatchdog'] },
        ],
      },
    },
    reopen: {
      on: {
        receiveDwa: [
          { guard: 'lastDwaNeeded', target: 'okay', actions: ['clearPending', 'countDwa'] },
          { actions: ['clearPending', 'countDwa'] },
        ],
        timerExpires: [
          { guard: 'notPending', actions: ['sendWatchdog', 'setWatchdog', 'setPending'] },
          { guard: 'missedBefore', target: 'down', actions: ['closeConnection', 'setWatchdog'] },
          { actions: ['markMissed', 'setWatchdog'] },
        ],
        connectionDown: { target: 'down', actions: ['closeConnection', 'setWatchdog'] },
      },
    },
  },
});

export type WatchdogTable = TransitionTable<typeof watchdogMachine>;

const tables = new Map<string, WatchdogTable>();

/** Shared, because working out each transition anew was a quarter of what idle peers cost. */
export function watchdogTable({ okay, suspect }: WatchdogInput): WatchdogTable {
  const key = `${okay} ${suspect}`;
  const table = tables.get(key) ?? new TransitionTable(watchdogMachine, { okay, suspect });
  tables.set(key, table);
  return table;
}
