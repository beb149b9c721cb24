/** Where credit control and authorization differ, for a server. */
import { type Avps, lifetimesIn, NO_STATE_MAINTAINED, numberIn, RequestType, servicesIn } from '../avps.js';
import { authorizationServerTable, creditControlServerTable, type ServerTable } from './machines.js';
import type { RequestKind, SessionRequest } from './settings.js';

export interface Protocol {
  readonly kind: string;
  /** Begins the default scope. */
  readonly family: string;
  readonly table: ServerTable;
  readonly commands: readonly string[];
  readonly idleTimeout: number;
  /** Whether `numberOf` counts up within a session. */
  readonly counts: boolean;
  /** A copy of a request has the same type and number. */
  typeOf(request: SessionRequest): number;
  numberOf(request: SessionRequest): number;
  kindOf(request: SessionRequest, isOpen: boolean): RequestKind | undefined;
  /** Adds what an answer repeats of its request. */
  echo(answer: Avps, request: SessionRequest): void;
  keepsNoState(answer: Avps): boolean;
  /** Milliseconds until the session expires, if the answer says. */
  lifetimeOf(answer: Avps): number | undefined;
}

const KINDS = new Map<unknown, RequestKind>([
  [RequestType.INITIAL, 'initial'],
  [RequestType.UPDATE, 'update'],
  [RequestType.TERMINATION, 'termination'],
  [RequestType.EVENT, 'event'],
]);

export const creditControl: Protocol = {
  kind: 'creditControlServer',
  family: 'credit-control',
  table: creditControlServerTable,
  commands: ['CCR'],
  idleTimeout: 3_600_000,
  counts: true,
  typeOf: ({ msg }) => numberIn(msg, 'CC-Request-Type') ?? 0,
  numberOf: ({ msg }) => numberIn(msg, 'CC-Request-Number') ?? 0,
  kindOf: ({ msg }) => KINDS.get(msg['CC-Request-Type']),
  echo(answer, { msg }) {
    answer['CC-Request-Type'] = msg['CC-Request-Type'];
    answer['CC-Request-Number'] = msg['CC-Request-Number'];
  },
  keepsNoState: () => false,
  /** RFC 8506 13: Tcc is twice the Validity-Time. */
  lifetimeOf(answer) {
    let longest = numberIn(answer, 'Validity-Time') ?? 0;
    for (const service of servicesIn(answer))
      longest = Math.max(longest, numberIn(service, 'Validity-Time') ?? 0);
    return longest > 0 ? 2000 * longest : undefined;
  },
};

/** A value of Rx-Request-Type (TS 29.214). */
const RX_UPDATE = 1;

export const authorization: Protocol = {
  kind: 'authorizationServer',
  family: 'authorization',
  table: authorizationServerTable,
  commands: ['AAR', 'STR'],
  idleTimeout: 86_400_000,
  counts: false,
  typeOf: ({ header }) => header.commandCode,
  // These requests have no number, so copies are known as in RFC 6733 3.
  numberOf: ({ header }) => header.endToEndId,
  kindOf({ name, msg }, isOpen) {
    if (name === 'STR') return 'termination';
    return isOpen || msg['Rx-Request-Type'] === RX_UPDATE ? 'update' : 'initial';
  },
  echo(answer, { msg }) {
    if (msg['Auth-Request-Type'] !== undefined) answer['Auth-Request-Type'] ??= msg['Auth-Request-Type'];
  },
  keepsNoState: (answer) => answer['Auth-Session-State'] === NO_STATE_MAINTAINED,
  lifetimeOf(answer) {
    const { end } = lifetimesIn(answer);
    return Number.isFinite(end) ? end : undefined;
  },
};
