/** One connection from its start to the end of capabilities exchange (RFC 6733 5.3 and 5.6). */
import { assign, setup } from 'xstate';
import type { Packet } from '../../dictionaries/packet.js';
import type { ClosedReason } from '../model/events.js';

export interface CapabilitiesEffects {
  startTransport(attempt: number): void;
  sendCer(): void;
  /** Checks the CER or CEA and asks the callbacks. Ends in `accepted` or `refused`. */
  examine(packet: Packet): void;
  /** Asks the service, which knows the other connections. Ends in `admitted` or `refused`. */
  requestAdmission(): void;
  confirm(): void;
  /** Checks the certificate of in-band TLS. Ends in `accepted` or `refused`. */
  examineCertificate(): void;
  open(): void;
  /** Tells the peer of a failed exchange where the protocol allows, and closes the connection. */
  fail(event: CapabilitiesEvent): void;
}

export interface CapabilitiesInput {
  effects: CapabilitiesEffects;
  role: 'connect' | 'accept';
  /** The time that each transport has to connect, in the order they are tried. */
  connectTimeouts: readonly number[];
  capxTimeout: number;
  strictCapx: boolean;
}

export type CapabilitiesEvent =
  | { type: 'connected' }
  | { type: 'transportDown'; error: unknown }
  | { type: 'receiveCer'; packet: Packet }
  | { type: 'receiveCea'; packet: Packet }
  | { type: 'receiveOther'; description: string }
  | { type: 'accepted' }
  | { type: 'admitted'; upgrade: boolean }
  | { type: 'secured' }
  | { type: 'refused'; reason: ClosedReason };

const types: {
  context?: CapabilitiesInput & { attempt: number };
  events?: CapabilitiesEvent;
  input?: CapabilitiesInput;
} = {};

export const capabilitiesMachine = setup({
  types,
  delays: {
    connectTimeout: ({ context }) => context.connectTimeouts[context.attempt] ?? context.capxTimeout,
    capxTimeout: ({ context }) => context.capxTimeout,
  },
  guards: {
    dialling: ({ context }) => context.role === 'connect',
    hasFallback: ({ context }) => context.attempt + 1 < context.connectTimeouts.length,
    strictCapx: ({ context }) => context.strictCapx,
    tlsChosen: ({ event }) => 'upgrade' in event && event.upgrade,
  },
  actions: {
    nextTransport: assign({ attempt: ({ context }) => context.attempt + 1 }),
    startTransport: ({ context }) => context.effects.startTransport(context.attempt),
    sendCer: ({ context }) => context.effects.sendCer(),
    examine: ({ context, event }) => 'packet' in event && context.effects.examine(event.packet),
    requestAdmission: ({ context }) => context.effects.requestAdmission(),
    confirm: ({ context }) => context.effects.confirm(),
    examineCertificate: ({ context }) => context.effects.examineCertificate(),
    open: ({ context }) => context.effects.open(),
    fail: ({ context, event }) => context.effects.fail(event),
  },
}).createMachine({
  id: 'capabilities',
  context: ({ input }) => ({ ...input, attempt: 0 }),
  initial: 'connecting',
  states: {
    connecting: {
      entry: 'startTransport',
      after: {
        connectTimeout: [
          { guard: 'hasFallback', target: 'connecting', reenter: true, actions: 'nextTransport' },
          { target: 'closed' },
        ],
      },
      on: {
        connected: [
          { guard: 'dialling', target: 'exchanging.waitCea', actions: 'sendCer' },
          { target: 'exchanging.waitCer' },
        ],
        transportDown: [
          { guard: 'hasFallback', target: 'connecting', reenter: true, actions: 'nextTransport' },
          { target: 'closed' },
        ],
        refused: 'closed',
      },
    },
    exchanging: {
      initial: 'waitCer',
      after: { capxTimeout: 'closed' },
      on: {
        transportDown: 'closed',
        refused: 'closed',
        receiveOther: { guard: 'strictCapx', target: 'closed' },
      },
      states: {
        waitCer: { on: { receiveCer: { target: 'examining', actions: 'examine' } } },
        waitCea: { on: { receiveCea: { target: 'examining', actions: 'examine' } } },
        examining: { on: { accepted: 'electing' } },
        electing: {
          entry: 'requestAdmission',
          on: {
            admitted: [
              { guard: 'tlsChosen', target: 'securing', actions: 'confirm' },
              { target: '#capabilities.open', actions: 'confirm' },
            ],
          },
        },
        securing: { on: { secured: 'verifying' } },
        verifying: { entry: 'examineCertificate', on: { accepted: '#capabilities.open' } },
      },
    },
    open: { type: 'final', entry: 'open' },
    closed: { type: 'final', entry: 'fail' },
  },
});
