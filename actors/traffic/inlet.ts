import type { Connection } from '../peer/connection.js';

/**
 * What a handler needs of the connection that its request came by. Where `spawnOpt` has placed the
 * handler on another thread or node, a stand-in takes the connection's place.
 */
export interface Inlet
  extends Pick<
    Connection,
    | 'peer'
    | 'context'
    | 'transport'
    | 'applications'
    | 'counters'
    | 'tolerance'
    | 'applicationFor'
    | 'codecOf'
  > {
  /** False for a stand-in. */
  readonly isOwn: boolean;
  readonly channel: Pick<Connection['channel'], 'send' | 'acknowledge'>;
  readonly inflow: Pick<Connection['inflow'], 'done'>;
  readonly owner: { readonly self: { readonly alive: boolean } };
}
