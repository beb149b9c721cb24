import { DiameterError } from '../../dictionaries/error.js';
import type { Clock } from '../../supervision/index.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { WaitOptions } from '../model/wait-options.js';
import { abortError, onAbort } from '../util/abort.js';
import type { Link } from './link.js';

interface Waiter {
  readonly options: WaitOptions;
  settle(outcome: Peer | DiameterError): void;
}

function suits(link: Link, { application, host, realm }: WaitOptions): boolean {
  return (
    link.usable &&
    (application === undefined || link.applications.some(({ alias }) => alias === application)) &&
    (host === undefined || link.hostKey === identityKey(host)) &&
    (realm === undefined || link.realmKey === identityKey(realm))
  );
}

/** The pending `waitForPeer` calls of a service. */
export class PeerWaiters {
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly clock: Clock) {}

  /** @param describe Says what state the connections are in, for the error. */
  async wait(options: WaitOptions, up: Iterable<Link>, describe: () => string): Promise<Peer> {
    const { timeout = Number.POSITIVE_INFINITY, signal } = options;
    if (signal?.aborted) throw abortError(signal);
    for (const link of up) if (suits(link, options)) return link.peer;
    return new Promise((resolve, reject) => {
      const settle = (outcome: Peer | DiameterError): void => {
        this.waiters.delete(waiter);
        cancelTimer?.();
        unhook?.();
        if (outcome instanceof DiameterError) reject(outcome);
        else resolve(outcome);
      };
      const expire = (): void =>
        settle(new DiameterError('timeout', `No suitable peer came up in ${timeout} ms. ${describe()}`));
      const cancelTimer = Number.isFinite(timeout) ? this.clock.setTimer(expire, timeout) : undefined;
      const unhook = signal && onAbort(signal, () => settle(abortError(signal)));
      const waiter = { options, settle };
      this.waiters.add(waiter);
    });
  }

  offer(link: Link): void {
    for (const waiter of this.waiters) if (suits(link, waiter.options)) waiter.settle(link.peer);
  }

  cancelAll(error: () => DiameterError): void {
    for (const waiter of this.waiters) waiter.settle(error());
  }
}
