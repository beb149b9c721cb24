/** Apart from the search, so that the published types do not lead to those of dns-packet, which users lack. */

import type { Place } from './dialling.js';

/** An address that DNS gave. */
export interface Found extends Place {
  /** From 1, the best. */
  readonly priority: number;
  /** That of its SRV record, which all the addresses of that name share. */
  readonly weight: number;
}

export const keyOf = ({ protocol, address, port }: Place): string => `${protocol} ${address} ${port}`;
