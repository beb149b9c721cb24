/** The orderly end of an open connection, in either direction (RFC 6733 5.4). */
import { setup } from 'xstate';

export interface DisconnectEffects {
  /** Takes the connection out of use for new requests. Answers still pass. */
  withdraw(): void;
  /** Asks `disconnectCb`. Ends in `sendDpr` or `close`. */
  decide(): void;
  sendDpr(cause: number): void;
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

export type DisconnectEvent =
  /** The transport is being removed, or its service is stopping. */
  | { type: 'stop' }
  | { type: 'sendDpr'; cause: number; timeout: number }
  | { type: 'close' }
  /** The user sent a DPR with `call`. */
  | { type: 'userDpr'; timeout: number }
  /** Every DPR is answered before the chart hears of it. */
  | { type: 'receiveDpr' }
  | { type: 'receiveDpa' };

const types: { context?: DisconnectInput; events?: DisconnectEvent; input?: DisconnectInput } = {};

export const disconnectMachine = setup({
  types,
  delays: {
    decisionTimeout: ({ context }) => context.decisionTimeout,
    dpaTimeout: ({ event }) => ('timeout' in event ? event.timeout : 0),
    dprTimeout: ({ context }) => context.dprTimeout,
  },
  actions: {
    withdraw: ({ context }) => context.effects.withdraw(),
    decide: ({ context }) => context.effects.decide(),
    sendDpr: ({ context, event }) => 'cause' in event && context.effects.sendDpr(event.cause),
    close: ({ context }) => context.effects.close(),
    abort: ({ context }, why: string) => context.effects.abort(why),
  },
}).createMachine({
  id: 'disconnect',
  context: ({ input }) => input,
  initial: 'open',
  states: {
    open: {
      exit: 'withdraw',
      on: { stop: 'deciding', userDpr: 'waitDpa', receiveDpr: 'waitClose' },
    },
    deciding: {
      entry: 'decide',
      after: {
        decisionTimeout: {
          target: 'closed',
          actions: { type: 'abort', params: 'disconnectCb did not finish' },
        },
      },
      on: {
        sendDpr: { target: 'waitDpa', actions: 'sendDpr' },
        close: { target: 'closed', actions: 'close' },
        receiveDpr: { target: 'closed', actions: 'close' },
      },
    },
    // 5.4: the sender of the DPR closes the connection, when the DPA comes.
    waitDpa: {
      after: {
        dpaTimeout: { target: 'closed', actions: { type: 'abort', params: 'No DPA came within dpaTimeout' } },
      },
      on: { receiveDpa: { target: 'closed', actions: 'close' } },
    },
    waitClose: {
      after: {
        dprTimeout: {
          target: 'closed',
          actions: { type: 'abort', params: 'The peer sent a DPR and did not close' },
        },
      },
      on: { stop: { target: 'closed', actions: 'close' } },
    },
    closed: { type: 'final' },
  },
});
