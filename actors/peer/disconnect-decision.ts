import type { DprOptions } from '../model/disconnect-options.js';
import type { Connection } from '../state/connection.js';
import { type Checks, milliseconds, oneOf, shape } from '../util/checks.js';
import type { DisconnectEvent } from './disconnect-machine.js';

export const REBOOTING = 0;
const CAUSES = { rebooting: REBOOTING, busy: 1, goaway: 2 } as const;

export const disconnectCause = oneOf(...Object.keys(CAUSES), ...Object.values(CAUSES));

export const causeCode = (cause: NonNullable<DprOptions['cause']>): number =>
  typeof cause === 'number' ? cause : CAUSES[cause];

const checkDprOptions = shape({
  cause: disconnectCause,
  timeout: milliseconds,
} satisfies Checks<DprOptions>);

/** Asks each `disconnectCb` how to end a connection. One that fails is passed over. */
export async function decideDisconnect({ service, transport, peer }: Connection): Promise<DisconnectEvent> {
  const { settings, removed } = transport;
  const reason = removed ? 'transport' : (service.stop?.reason ?? 'service');
  const dpr = (options: DprOptions): DisconnectEvent => {
    const { cause = reason === 'transport' ? 'goaway' : 'rebooting', timeout = settings.dpaTimeout } =
      options;
    return { type: 'sendDpr', cause: causeCode(cause), timeout };
  };
  for (const callback of settings.disconnectCb) {
    try {
      const decision = await callback(peer, { service: service.name, reason });
      if (decision === 'close') return { type: 'close' };
      if (decision === 'dpr') break;
      if (decision === 'ignore') continue;
      checkDprOptions(decision, "Unless 'dpr', 'close' or 'ignore', its result");
      return dpr(decision);
    } catch (err) {
      service.log.error('A callback failed', {
        callback: 'disconnectCb',
        peer: peer.host,
        actor: peer.ref,
        err,
      });
    }
  }
  return dpr({});
}
