/** The orderly end of an open connection, in either direction (RFC 6733 5.4). Its `traffic` says what still passes. */

import { assign, setup } from 'xstate';
import type { Traffic } from '../model/traffic.js';
import { ALL_TRAFFIC, NO_TRAFFIC } from '../model/traffic.js';

/** What must be finished before the next step. Each includes the ones before it. */
export type DrainScope = 'answers' | 'connection' | 'service';

export interface DisconnectEffects {
  /** Notes that the connection ends on purpose, and so is not lost. */
  part(): void;
  /** Ends in `drained`, at once if nothing is in hand. */
  drain(awaited: DrainScope): void;
  /** Sends our pending requests elsewhere, since no answer can come. */
  failover(): void;
  /** Chooses how to end, by `disconnectCb` if need be. Ends in `sendDpr` or `close`. */
  decide(): void;
  sendDpr(cause: number): void;
  /** Answers the DPR that waits. */
  sendDpa(): void;
  /** Closes once what is waiting has been sent. */
  close(): void;
  /** Closes now. */
  abort(why: string): void;
}

export interface DisconnectInput {
  effects: DisconnectEffects;
  decisionTimeout: number;
  dprTimeout: number;
}

interface DisconnectContext extends DisconnectInput {
  traffic: Traffic;
  /** Whether we are stopping too, and so need not wait for a peer that sent a DPR to close. */
  stopping: boolean;
}

/** `drain` is the milliseconds that the work in hand may take. */
export type DisconnectEvent =
  /** `service`: the whole service is stopping. Otherwise its transport is removed, or the user asked. */
  | { type: 'stop'; drain: number; service: boolean }
  | { type: 'drained' }
  | { type: 'sendDpr'; cause: number; timeout: number }
  | { type: 'close' }
  /** The user sent a DPR with `call`. */
  | { type: 'userDpr'; timeout: number }
  | { type: 'receiveDpr'; drain: number }
  | { type: 'receiveDpa' }
  /** The peer has closed its sending side. */
  | { type: 'receiveEof'; drain: number };

const types: {
  context?: DisconnectContext;
  events?: DisconnectEvent;
  input?: DisconnectInput;
} = {};

const whileDraining = {
  drained: 'deciding',
  receiveDpr: { target: 'answering', actions: 'markStopping' },
  receiveEof: 'halfClosed',
} as const;

const afterAnswers = [
  { guard: 'stopping', target: 'closed', actions: ['sendDpa', 'close'] },
  { target: 'waitClose', actions: 'sendDpa' },
] as const;

export const disconnectMachine = setup({
  types,
  delays: {
    drain: ({ event }) => ('drain' in event ? event.drain : 0),
    decisionTimeout: ({ context }) => context.decisionTimeout,
    dpaTimeout: ({ event }) => ('timeout' in event ? event.timeout : 0),
    dprTimeout: ({ context }) => context.dprTimeout,
  },
  guards: {
    noDrain: ({ event }) => 'drain' in event && event.drain === 0,
    stopping: ({ context }) => context.stopping,
    wholeService: ({ event }) => 'service' in event && event.service,
  },
  actions: {
    markStopping: assign({ stopping: true }),
    withdraw: assign({ traffic: ({ context }) => ({ ...context.traffic, calls: false }) }),
    refuseRequests: assign({
      traffic: ({ context }): Traffic => ({ ...context.traffic, requests: 'refuse' }),
    }),
    discardRequests: assign({
      traffic: ({ context }): Traffic => ({ ...context.traffic, requests: 'discard' }),
    }),
    stopAllTraffic: assign({ traffic: NO_TRAFFIC }),
    part: ({ context }) => context.effects.part(),
    drain: ({ context }, awaited: DrainScope) => context.effects.drain(awaited),
    failover: ({ context }) => context.effects.failover(),
    decide: ({ context }) => context.effects.decide(),
    sendDpr: ({ context, event }) => 'cause' in event && context.effects.sendDpr(event.cause),
    sendDpa: ({ context }) => context.effects.sendDpa(),
    close: ({ context }) => context.effects.close(),
    abort: ({ context }, why: string) => context.effects.abort(why),
  },
}).createMachine({
  id: 'disconnect',
  context: ({ input }) => ({ ...input, stopping: false, traffic: ALL_TRAFFIC }),
  initial: 'open',
  states: {
    open: {
      on: {
        stop: [
          { guard: 'noDrain', target: 'deciding' },
          { guard: 'wholeService', target: 'drainingService' },
          { target: 'draining' },
        ],
        userDpr: { target: 'waitDpa', actions: ['withdraw', 'part'] },
        receiveDpr: [
          { guard: 'noDrain', target: 'waitClose', actions: ['withdraw', 'discardRequests', 'sendDpa'] },
          { target: 'answering' },
        ],
        receiveEof: 'halfClosed',
      },
    },
    draining: {
      entry: ['withdraw', 'refuseRequests', 'part', { type: 'drain', params: 'connection' }],
      after: { drain: 'deciding' },
      on: whileDraining,
    },
    // The connection stays in use: work in hand elsewhere may yet be relayed to this peer, or fail over to it.
    drainingService: {
      entry: ['refuseRequests', 'part', { type: 'drain', params: 'service' }],
      after: { drain: 'deciding' },
      on: whileDraining,
    },
    deciding: {
      entry: ['withdraw', 'part', 'decide'],
      after: {
        decisionTimeout: {
          target: 'closed',
          actions: { type: 'abort', params: 'disconnectCb did not finish' },
        },
      },
      on: {
        sendDpr: { target: 'waitDpa', actions: 'sendDpr' },
        close: { target: 'closed', actions: 'close' },
        receiveDpr: { target: 'closed', actions: ['sendDpa', 'close'] },
        receiveEof: { target: 'closed', actions: 'close' },
      },
    },
    // 5.4: the sender of the DPR closes the connection, when the DPA comes.
    waitDpa: {
      after: {
        dpaTimeout: { target: 'closed', actions: { type: 'abort', params: 'No DPA came within dpaTimeout' } },
      },
      on: {
        receiveDpa: { target: 'closed', actions: 'close' },
        receiveDpr: { actions: ['discardRequests', 'sendDpa'] },
        receiveEof: { target: 'closed', actions: 'close' },
      },
    },
    // The peer closes when it has our DPA, so the answers in hand go first.
    answering: {
      entry: ['withdraw', 'discardRequests', { type: 'drain', params: 'answers' }],
      after: { drain: [...afterAnswers] },
      on: {
        drained: [...afterAnswers],
        stop: [
          { guard: 'noDrain', target: 'closed', actions: ['sendDpa', 'close'] },
          { actions: 'markStopping' },
        ],
        receiveEof: { target: 'halfClosed', actions: 'sendDpa' },
      },
    },
    waitClose: {
      after: {
        dprTimeout: {
          target: 'closed',
          actions: { type: 'abort', params: 'The peer sent a DPR and did not close' },
        },
      },
      on: {
        stop: { target: 'closed', actions: 'close' },
        receiveDpr: { actions: 'sendDpa' },
        receiveEof: { target: 'closed', actions: 'close' },
      },
    },
    halfClosed: {
      entry: ['withdraw', 'failover', { type: 'drain', params: 'answers' }],
      after: { drain: { target: 'closed', actions: 'close' } },
      on: {
        drained: { target: 'closed', actions: 'close' },
        stop: { guard: 'noDrain', target: 'closed', actions: 'close' },
      },
    },
    closed: { type: 'final', entry: 'stopAllTraffic' },
  },
});
