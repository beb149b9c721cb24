import { DiameterError } from '../../dictionaries/error.js';
import { abortError, onAbort } from '../abort.js';
import { identityKey, type Peer } from '../identity.js';
import type { Link } from '../traffic/link.js';
import { describePeers } from './describe-peers.js';
import type { ServiceRuntime } from './service-runtime.js';

/** Options of `waitForPeer`. */
export interface WaitOptions<Alias extends string = string> {
  /** Milliseconds until it rejects with `timeout`. By default it waits until the service stops. */
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
  /** Wait for a peer that supports this application. */
  application?: Alias | undefined;
  /** Wait for a peer with this Origin-Host. */
  host?: string | undefined;
  /** Wait for a peer with this Origin-Realm. */
  realm?: string | undefined;
}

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

/** @internal The pending `waitForPeer` calls of a service. */
export class PeerWaiters {
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly service: ServiceRuntime) {}

  async wait(options: WaitOptions): Promise<Peer> {
    const { service } = this;
    const { timeout = Number.POSITIVE_INFINITY, signal } = options;
    if (service.phase !== 'running') throw service.stoppedError('stopped');
    if (signal?.aborted) throw abortError(signal);
    for (const link of service.peers.all()) if (suits(link, options)) return link.peer;
    return new Promise((resolve, reject) => {
      const settle = (outcome: Peer | DiameterError): void => {
        this.waiters.delete(waiter);
        cancelTimer?.();
        unhook?.();
        if (outcome instanceof DiameterError) reject(outcome);
        else resolve(outcome);
      };
      const expire = (): void =>
        settle(
          new DiameterError(
            'timeout',
            `No suitable peer came up in ${timeout} ms. ${describePeers(service)}`,
          ),
        );
      const cancelTimer = Number.isFinite(timeout)
        ? service.node.system.clock.setTimer(expire, timeout)
        : undefined;
      const unhook = signal && onAbort(signal, () => settle(abortError(signal)));
      const waiter = { options, settle };
      this.waiters.add(waiter);
    });
  }

  offer(link: Link): void {
    for (const waiter of this.waiters) if (suits(link, waiter.options)) waiter.settle(link.peer);
  }

  cancelAll(): void {
    for (const waiter of this.waiters) waiter.settle(this.service.stoppedError('cancel'));
  }
}
