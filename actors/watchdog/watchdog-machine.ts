/**
 * The watchdog of RFC 3539 appendix A. Each transition is one row of the table there, in its words, unless it is
 * marked as quick recovery's. The RFC asks for three answered DWRs in REOPEN, not for a Tw between them.
 */
import { assign, setup } from 'xstate';
import { TransitionTable } from '../../supervision/index.js';

export interface WatchdogInput {
  /** DWAs needed in REOPEN; the RFC has 3. */
  okay: number;
  /** Timeouts with a DWR pending before SUSPECT; the RFC has 1, and 0 is never. */
  suspect: number;
  recovery: 'quick' | 'paced';
}

interface WatchdogContext extends WatchdogInput {
  pending: boolean;
  numDwa: number;
  timeouts: number;
  /** Whether this connection's REOPEN goes at the speed of its DWAs. */
  prompt: boolean;
  /** Dials made ahead of Tw since the peer was last OKAY. */
  redials: number;
  /** Whether another connection waits to see if this one is alive. */
  challenged: boolean;
}

/** By this many, the delay has grown past any usual Tw. */
const MOST_REDIALS = 16;

export type WatchdogEvent =
  | { type: 'receiveDwa' }
  | { type: 'receiveNonDwa' }
  | { type: 'timerExpires' }
  /** `returning`: an earlier watchdog, since ended, lost its connection to this peer. */
  | { type: 'connectionUp'; returning: boolean; flapping: boolean }
  | { type: 'connectionDown' }
  /** A dialler is without a connection: it lost one, or failed to make one. */
  | { type: 'unconnected'; flapping: boolean }
  /** The watchdog before this one ended at a DPR that said REBOOTING. */
  | { type: 'peerRebooting' }
  /** A CER has come from the same host on another connection. */
  | { type: 'challenge' }
  /** Something has come since the challenge. */
  | { type: 'challengeMet' }
  | { type: 'challengeExpires' };

const types: { context?: WatchdogContext; events?: WatchdogEvent; input?: WatchdogInput } = {};

const byTheActor = (): void => {};

/** The watchdog actor runs these by name, so that the machine holds nothing of one connection. */
const actorActions = {
  setWatchdog: byTheActor,
  sendWatchdog: byTheActor,
  attemptOpen: byTheActor,
  closeConnection: byTheActor,
  failover: byTheActor,
  setRedial: byTheActor,
  setChallenge: byTheActor,
  defend: byTheActor,
};

export type WatchdogAction = keyof typeof actorActions;

const ACTIONS = Object.keys(actorActions).filter((name): name is WatchdogAction => name in actorActions);

/** A peer that keeps flapping gets the paced timing, so that it cannot cause a storm. */
const isQuick = ({ recovery }: WatchdogContext, event: WatchdogEvent): boolean =>
  recovery === 'quick' && 'flapping' in event && !event.flapping;

/** Quick recovery, in each state that has a connection: it must show that it is alive, or give up its place. */
const whenChallenged = {
  challenge: [
    { guard: 'challenged' },
    // The DWR gets a whole Tw, or a CER that came just before the timer would make a live peer SUSPECT.
    {
      guard: 'notPending',
      actions: ['markChallenged', 'sendWatchdog', 'setWatchdog', 'setPending', 'setChallenge'],
    },
    { actions: ['markChallenged', 'sendWatchdog', 'setChallenge'] },
  ],
  challengeMet: { actions: ['clearChallenged', 'defend'] },
  challengeExpires: { target: 'down', actions: ['closeConnection', 'setWatchdog'] },
} as const;

/** Quick recovery, in each state that dials. */
const whenUnconnected = { guard: 'mayRedial', actions: ['countRedial', 'setRedial'] } as const;

export const watchdogMachine = setup({
  types,
  guards: {
    notPending: ({ context }) => !context.pending,
    outOfPatience: ({ context }) => context.suspect > 0 && context.timeouts + 1 >= context.suspect,
    lastDwaNeeded: ({ context }) => context.numDwa + 1 >= context.okay,
    missedBefore: ({ context }) => context.numDwa < 0,
    mustReopen: ({ context }) => context.okay > 0,
    mustReopenReturning: ({ context, event }) => context.okay > 0 && 'returning' in event && event.returning,
    prompt: ({ context }) => context.prompt,
    mayRedial: ({ context, event }) => isQuick(context, event) && context.redials < MOST_REDIALS,
    challenged: ({ context }) => context.challenged,
  },
  actions: {
    ...actorActions,
    choosePace: assign({ prompt: ({ context, event }) => isQuick(context, event) }),
    countRedial: assign({ redials: ({ context }) => context.redials + 1 }),
    zeroRedials: assign({ redials: 0 }),
    markChallenged: assign({ challenged: true }),
    clearChallenged: assign({ challenged: false }),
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
  context: ({ input }) => ({
    ...input,
    pending: false,
    numDwa: 0,
    timeouts: 0,
    prompt: false,
    redials: MOST_REDIALS,
    challenged: false,
  }),
  initial: 'initial',
  // Failback() and Throwaway() need no actions: a connection carries traffic exactly while it is OKAY.
  states: {
    initial: {
      on: {
        peerRebooting: { actions: 'zeroRedials' },
        unconnected: whenUnconnected,
        receiveDwa: { actions: 'clearPending' },
        timerExpires: { actions: ['attemptOpen', 'setWatchdog'] },
        connectionUp: [
          // Not in the table: it is DOWN's row, for a watchdog that takes over from another.
          {
            guard: 'mustReopenReturning',
            target: 'reopen',
            actions: ['choosePace', 'zeroNumDwa', 'sendWatchdog', 'setWatchdog', 'setPending'],
          },
          { target: 'okay', actions: 'setWatchdog' },
        ],
      },
    },
    okay: {
      entry: 'zeroRedials',
      on: {
        ...whenChallenged,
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
        ...whenChallenged,
        receiveDwa: { target: 'okay', actions: ['clearPending', 'setWatchdog'] },
        receiveNonDwa: { target: 'okay', actions: ['clearTimeouts', 'setWatchdog'] },
        timerExpires: { target: 'down', actions: ['closeConnection', 'setWatchdog'] },
        connectionDown: { target: 'down', actions: ['closeConnection', 'setWatchdog'] },
      },
    },
    down: {
      entry: 'clearChallenged',
      on: {
        unconnected: whenUnconnected,
        receiveDwa: { actions: 'clearPending' },
        timerExpires: { actions: ['attemptOpen', 'setWatchdog'] },
        connectionUp: [
          {
            guard: 'mustReopen',
            target: 'reopen',
            actions: ['choosePace', 'zeroNumDwa', 'sendWatchdog', 'setWatchdog', 'setPending'],
          },
          { target: 'okay', actions: ['clearPending', 'setWatchdog'] },
        ],
      },
    },
    reopen: {
      on: {
        ...whenChallenged,
        receiveDwa: [
          { guard: 'lastDwaNeeded', target: 'okay', actions: ['clearPending', 'countDwa'] },
          // Quick recovery.
          { guard: 'prompt', actions: ['countDwa', 'sendWatchdog', 'setWatchdog'] },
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

export type WatchdogTable = TransitionTable<typeof watchdogMachine, WatchdogAction>;

const tables = new Map<string, WatchdogTable>();

/** Shared, because working out each transition anew was a quarter of what idle peers cost. */
export function watchdogTable({ okay, suspect, recovery }: WatchdogInput): WatchdogTable {
  const key = `${okay} ${suspect} ${recovery}`;
  const table = tables.get(key) ?? new TransitionTable(watchdogMachine, { okay, suspect, recovery }, ACTIONS);
  tables.set(key, table);
  return table;
}
