/** Traced messages as the page holds them. */
import type { Dropped } from '../../debug/types.js';
import type { TraceRow } from '../protocol.js';

export type Row = TraceRow | Dropped;

/** Of base64, so 24 MiB of messages. */
const MOST_CHARACTERS = 32 * 2 ** 20;

export function bytesOf(base64: string): Uint8Array {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
}

/** As many of the first rows as fit in the page's share of memory. */
export function withinBudget<T extends Row>(rows: readonly T[]): T[] {
  let total = 0;
  return rows.filter((row) => {
    if (row.type === 'message') total += row.wire?.base64.length ?? 0;
    return total <= MOST_CHARACTERS;
  });
}

/** Without the second row of each message that went between two services of the node. */
export function onceEach<T extends Row>(rows: readonly T[]): T[] {
  const seen = new Set<string>();
  return rows.filter((row) => {
    if (row.type === 'dropped') return true;
    return row.wire !== undefined && !seen.has(row.wire.id) && seen.add(row.wire.id);
  });
}
