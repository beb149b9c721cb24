import type { SessionDirectory } from '../../actors/sessions/directory.js';
import { clip } from '../../actors/util/log.js';
import { messageOf } from '../../dictionaries/error.js';
import { sessionsIn } from '../debug/sessions.js';
import type { Diameter } from '../diameter.js';
import { chartOf } from './charts.js';
import type { SessionsRow } from './protocol.js';

/** The user's `state` is left out: nothing tells which parts of it are secret. */
async function lookUp(directory: SessionDirectory, id: string): Promise<Partial<SessionsRow>> {
  try {
    const info = await directory.inspect(id);
    if (!info) return {};
    const { status, host, number, expires } = info;
    return { session: { id, status, host, number, expires: expires?.getTime() } };
  } catch (error) {
    return { error: clip(messageOf(error)) };
  }
}

/** Each session application, with its session of this id if it has one. */
export const sessionRows = (diameter: Diameter, id: string | null): Promise<SessionsRow[]> =>
  Promise.all(
    sessionsIn(diameter).map(async ({ directory, ...names }) => ({
      ...names,
      kind: directory.kind,
      open: directory.size,
      endings: [...directory.tally.ended],
      chart: chartOf(directory.machine),
      ...(id && (await lookUp(directory, id))),
    })),
  );
