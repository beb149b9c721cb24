/** How the inspector and the metrics find the session applications of a service. It loads none of them. */

import type { AnyStateMachine } from 'xstate';
import type { SessionInfo } from './reports.js';

/** Why a server answered a request without running its handler, other than as a copy. */
export type RefusalCause = 'unknown-session' | 'invalid' | 'limit' | 'busy' | 'store';

/** What has happened on this node since the application was made. A client counts only the first two. */
export class Tally {
  opened = 0;
  /** By reason. */
  readonly ended: Map<string, number>;
  copies = 0;
  readonly refused = new Map<RefusalCause, number>();
  storeFailures = 0;

  constructor(reasons: readonly string[]) {
    this.ended = new Map(reasons.map((reason) => [reason, 0]));
  }

  countEnd(reason: string): void {
    this.ended.set(reason, (this.ended.get(reason) ?? 0) + 1);
  }

  countRefusal(cause: RefusalCause): void {
    this.refused.set(cause, (this.refused.get(cause) ?? 0) + 1);
  }
}

/** One session application of a running service. */
export interface SessionDirectory {
  /** The function that made it, such as `creditControlServer`. */
  readonly kind: string;
  /** Its sessions' statechart. A `status` is one of its states. */
  readonly machine: AnyStateMachine;
  /** How many sessions are in progress. A server counts those of every node, as of a second ago. */
  readonly size: number;
  readonly tally: Readonly<Tally>;
  /** Rejects if the store fails. */
  inspect(id: string): Promise<SessionInfo | undefined>;
}

const byService = new WeakMap<object, Map<string, SessionDirectory>>();

export function listUnder(service: object, alias: string, directory: SessionDirectory): void {
  byService.set(service, (byService.get(service) ?? new Map()).set(alias, directory));
}

/** By alias. `service` is what `startService` or `diameter.service(name)` gives. */
export const sessionApplicationsOf = (service: object): ReadonlyMap<string, SessionDirectory> =>
  byService.get(service) ?? new Map();
