import type { ActorSystem, Clock } from '../../supervision/index.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { OverloadInfo, PeerGroup, PeerLimit } from '../model/overload-options.js';
import type { Log } from '../util/log.js';
import { type Meter, type Metered, Meters } from './peer-limits.js';
import { ReceivedReports } from './received-reports.js';
import { SentReports } from './sent-reports.js';
import { Shedder } from './shedder.js';
import { WaitWatch } from './wait-watch.js';

/** What a service's connections share to deal with overload. */
export class Overload {
  readonly clock: Clock;
  readonly waits: WaitWatch;
  readonly received = new ReceivedReports();
  readonly sent: SentReports;
  // Tallies.
  limited = 0;
  throttled = 0;
  /** By target delay, which a transport may set for itself. */
  private readonly shedders = new Map<number, Shedder>();
  private readonly meters = new WeakMap<PeerLimit, Meters>();

  constructor(
    { clock }: ActorSystem,
    private readonly log: Log,
  ) {
    this.clock = clock;
    this.waits = new WaitWatch(clock, log);
    this.sent = new SentReports(clock);
  }

  shedderFor(targetDelay: number): Shedder {
    const shedder = this.shedders.get(targetDelay) ?? new Shedder(this.clock, targetDelay);
    this.shedders.set(targetDelay, shedder);
    return shedder;
  }

  meterFor(limit: PeerLimit, connection: Metered): Meter {
    const meters = this.meters.get(limit) ?? new Meters(limit);
    this.meters.set(limit, meters);
    return meters.join(connection, this.clock.now());
  }

  /** @param ifUnknown What to take for the answer if a function fails. */
  isIn(group: PeerGroup | undefined, peer: Peer, option: string, ifUnknown = false): boolean {
    if (typeof group === 'object') return group.some((host) => identityKey(host) === identityKey(peer.host));
    if (typeof group !== 'function') return group === true;
    try {
      const result: unknown = group(peer);
      if (typeof result === 'boolean') return result;
      if (result instanceof Promise) result.catch(() => {});
      throw new TypeError('It must return true or false');
    } catch (err) {
      this.log.error('A callback failed', { callback: option, peer: peer.host, err });
      return ifUnknown;
    }
  }

  info(): OverloadInfo {
    const shedders = [...this.shedders.values()];
    const now = this.clock.now();
    return {
      shedding: shedders.some(({ shedding }) => shedding),
      waitingTime: Math.round(Math.max(0, ...shedders.map(({ waitingTime }) => waitingTime))),
      shed: shedders.reduce((sum, { shed }) => sum + shed, 0),
      limited: this.limited,
      throttled: this.throttled,
      reports: [...this.sent.inForce(now), ...this.received.inForce(now)],
    };
  }
}
