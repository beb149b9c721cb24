/** Connections to the hosts that redirects name (RFC 6733 2.8.3). */

import { identityKey, type Peer } from '../../actors/model/identity.js';
import type { TransportOptions } from '../../actors/model/transport-options.js';
import {
  arrayOf,
  type Checks,
  integer,
  isRecord,
  orFunction,
  satisfying,
  shape,
} from '../../actors/util/checks.js';
import { detached } from '../../actors/util/snapshot.js';
import type { DiameterUri } from '../../dictionaries/packet.js';
import type { Clock } from '../../supervision/clock.js';
import type { Diameter } from '../diameter.js';
import { Dialling, type DialOptions, dialChecks, type Protocol } from '../discovery/dialling.js';
import { isDomainName } from '../discovery/names.js';
import type { Service } from '../service.js';

/** Which Redirect-Hosts may be dialled, and how. */
export interface RedirectDialOptions extends DialOptions {
  /** The node of the services that use the router. */
  diameter: Pick<Diameter, 'service'>;
  /** Names, or `*.example.net` for every host under that, on any port. A function can look at the port too. */
  hosts: readonly string[] | ((uri: DiameterUri) => boolean);
  /** How many hosts may be connected, being dialled or recently failed. Defaults to 32. */
  maxPeers?: number | undefined;
  /** Milliseconds for a host to come up. Defaults to 3000. */
  timeout?: number | undefined;
  /** A connection is closed after a period of this many milliseconds with no answer on it. Defaults to 600000. */
  idleTimeout?: number | undefined;
}

/** How long a host that could not be reached is left alone, so that each redirect does not dial it again. */
const REST = 10_000;
/** A peer chooses how many hosts it names, and each may take a `timeout`. */
const MOST_TRIED = 4;

const hostPattern = satisfying(
  "a host such as 'ocs.example.net' or '*.example.net'",
  (value) => typeof value === 'string' && isDomainName(value.replace(/^\*\./, '')),
);

export const checkDialOptions = shape(
  {
    ...dialChecks,
    diameter: satisfying(
      'a node from createDiameter()',
      (value) => isRecord(value) && typeof value.service === 'function',
    ),
    hosts: orFunction(arrayOf(hostPattern)),
    maxPeers: integer(1),
    timeout: integer(1),
    idleTimeout: integer(1),
  } satisfies Checks<RedirectDialOptions>,
  ['diameter', 'hosts'],
);

/** There is none for `aaas` over SCTP, which means DTLS. */
function protocolOf({ type, transport, protocol }: DiameterUri): Protocol | undefined {
  if (protocol !== 'diameter' || transport === 'udp') return undefined;
  if (type === 'aaa') return transport;
  return transport === 'tcp' ? 'tls' : undefined;
}

function testOf(hosts: RedirectDialOptions['hosts']): (uri: DiameterUri) => boolean {
  // A promise is truthy, and would allow every host.
  if (typeof hosts === 'function') return (uri) => hosts(uri) === true;
  const patterns = hosts.map(identityKey);
  return ({ fqdn }) =>
    patterns.some((each) => (each[0] === '*' ? fqdn.endsWith(each.slice(1)) : fqdn === each));
}

/** One service's transport to one host, from the dial until it fails, goes down or is idle. */
class Visit {
  state: 'dialling' | 'up' | 'resting' = 'dialling';
  wasUsed = false;
  /** Whether it came up. */
  readonly outcome: Promise<boolean>;
  private cancelTimer: (() => void) | undefined;
  private hasEnded = false;
  private readonly unsubscribe: () => void;

  constructor(
    private readonly service: Service,
    private readonly options: TransportOptions,
    private readonly clock: Clock,
    private readonly times: { readonly timeout: number; readonly idleTimeout: number },
    private readonly onEnd: () => void,
  ) {
    const refusal = new AbortController();
    this.unsubscribe = service.subscribe((event) => {
      if (event.type === 'stop') this.end();
      else if (!('transport' in event) || event.transport.options !== options) return;
      else if (event.type === 'closed') refusal.abort();
      else if (event.type === 'down') this.end();
    });
    this.outcome = this.dial(refusal.signal);
  }

  /** Rejects only if the transport's options are wrong. */
  private async dial(signal: AbortSignal): Promise<boolean> {
    const { service, options, times } = this;
    try {
      await service.addTransport(options);
    } catch (error) {
      this.end();
      throw error;
    }
    const isUp = await service.waitForPeer({ host: options.peerHost, timeout: times.timeout, signal }).then(
      () => true,
      () => false,
    );
    if (this.hasEnded) return false;
    this.state = isUp ? 'up' : 'resting';
    if (isUp) this.watchForIdleness();
    else {
      this.hangUp();
      this.cancelTimer = this.clock.setTimer(() => this.end(), REST);
    }
    return isUp;
  }

  private watchForIdleness(): void {
    this.wasUsed = false;
    const check = (): void => (this.wasUsed ? this.watchForIdleness() : this.end());
    this.cancelTimer = this.clock.setTimer(check, this.times.idleTimeout);
  }

  private hangUp(): void {
    void this.service.removeTransport((ref) => ref.options === this.options);
  }

  private end(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.cancelTimer?.();
    this.unsubscribe();
    this.hangUp();
    this.onEnd();
  }
}

export class RedirectDialler {
  private readonly visits = new Map<string, Visit>();
  private readonly dialling: Dialling;
  private readonly allows: (uri: DiameterUri) => boolean;
  private readonly options: RedirectDialOptions;

  constructor(options: RedirectDialOptions) {
    this.options = { ...options };
    this.dialling = new Dialling(options, 'followRedirects options.dial');
    this.allows = testOf(options.hosts);
  }

  /** Dials the hosts in turn until one is up. Gives nothing if none may be dialled. */
  reach(serviceName: string, uris: readonly DiameterUri[]): Promise<void> | undefined {
    const allowed = uris.flatMap((given) => {
      const uri = { ...given, fqdn: identityKey(given.fqdn) };
      const protocol = protocolOf(uri);
      const isUsable = protocol && this.dialling.protocols.includes(protocol) && uri.port > 0;
      return isUsable && isDomainName(uri.fqdn) && this.allows(uri) ? { uri, protocol } : [];
    });
    if (allowed.length === 0) return undefined;
    const inTurn = async (): Promise<void> => {
      for (const { uri, protocol } of allowed.slice(0, MOST_TRIED)) {
        // A host that was up already has been passed over: it has had the request, or cannot take it.
        const visit = this.visit(serviceName, uri, protocol);
        if (visit?.state === 'dialling' && (await visit.outcome)) return;
      }
    };
    return inTurn();
  }

  /** A peer has answered a request. */
  noteUse(serviceName: string, { host }: Peer): void {
    const visit = this.visits.size > 0 && this.visits.get(`${identityKey(host)} ${serviceName}`);
    if (visit) visit.wasUsed = true;
  }

  private visit(serviceName: string, { fqdn, port }: DiameterUri, protocol: Protocol): Visit | undefined {
    const { diameter, maxPeers = 32, timeout = 3000, idleTimeout = 600_000 } = this.options;
    const name = detached(fqdn);
    const key = `${name} ${serviceName}`;
    const known = this.visits.get(key);
    if (known || this.visits.size >= maxPeers) return known;
    // A service that is stopping is not given, and dials nobody.
    const service = diameter.service(serviceName);
    if (!service || service.info('connections').some(({ peer }) => identityKey(peer.host) === name))
      return undefined;
    const options = this.dialling.transportTo({ protocol, address: name, port, name, via: [] }, name);
    const visit = new Visit(service, options, this.dialling.clock, { timeout, idleTimeout }, () =>
      this.visits.delete(key),
    );
    this.visits.set(key, visit);
    return visit;
  }
}
