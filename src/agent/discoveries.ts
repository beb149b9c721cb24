/** The searches in DNS that routes ask for. One that a reload leaves as it was keeps its connections. */

import { isIP } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import type { Discovery, DiscoveryOptions } from '../discovery.js';
import {
  type Route,
  type RoutingTable,
  routingTable,
  type Service,
  type Transport,
  tcp,
  updateTls,
} from '../index.js';
import type { Certificates, Material } from './certificates.js';
import { untilEvent } from './connections.js';
import type { Place } from './file/faults.js';
import type { DiscoverEntry } from './file/schema.js';
import { readAddress } from './file/values.js';
import type { Names } from './names.js';

export interface Search {
  /** All but the certificates. */
  readonly identity: string;
  readonly options: DiscoveryOptions;
  readonly servername: string | undefined;
  readonly material: Material | undefined;
}

const DOMAIN = /^(?=.{1,254}$)(?=.*[a-z])(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?$/i;

export function searchOf(
  entry: DiscoverEntry,
  names: Names,
  certificates: Certificates,
  place: Place,
): Search {
  const { realm, host, port, protocols, dns } = entry;
  const security = certificates.securityOf(entry.tls, place.at('tls'));
  if (!realm === !host) place.report('it needs one name to look up; give either realm or host');
  else if (!DOMAIN.test(realm ?? host ?? ''))
    place
      .at(realm ? 'realm' : 'host')
      .report('it is no DNS name; give one, or list an address under "peers"');
  if (security?.inband) place.at('tls', 'inband').report('DNS names no peers with in-band TLS; remove it');
  if (protocols && protocols.includes('tls') !== Boolean(entry.tls))
    place.at('protocols').report('the protocol tls and the key "tls" go together; give both or neither');
  for (const [index, server] of (dns ?? []).entries()) {
    const address = readAddress(server);
    if (!isIP(address?.host ?? '') || address?.port === 0)
      place.at('dns', index).report('it is no IP address; give one such as 192.0.2.53 or 192.0.2.53:53');
  }
  const application = entry.application && names.application(entry.application, place.at('application'));
  const options = {
    realm,
    host,
    port,
    protocols,
    application: application ? application.id : undefined,
    dns: { servers: dns },
    transport: { verifyOriginHost: security?.verifyOriginHost ?? false },
  };
  const servername = security?.servername;
  const identity = JSON.stringify([options, servername, Boolean(security)]);
  return { identity, options, servername, material: security?.material };
}

interface Running {
  search: Search;
  readonly table: RoutingTable;
  discovery?: Discovery;
}

export class Discoveries {
  readonly #running = new Map<string, Running>();

  constructor(
    private readonly service: Service,
    private readonly connectTimer: number,
  ) {}

  /** Its default route has the peers that were found. */
  tableOf({ identity }: Search): RoutingTable | undefined {
    return this.#running.get(identity)?.table;
  }

  /** Resolves once each new search has a peer up, or has had its time. */
  async start(searches: readonly Search[]): Promise<void> {
    await Promise.all(
      searches.map((search) => {
        const running = this.#running.get(search.identity);
        return running ? this.#renew(running, search) : this.#begin(search);
      }),
    );
  }

  async prune(searches: readonly Search[]): Promise<void> {
    const leaving = [...this.#running].filter(([id]) => !searches.some(({ identity }) => identity === id));
    for (const [identity] of leaving) this.#running.delete(identity);
    await Promise.all(leaving.map(([, { discovery }]) => discovery?.stop()));
  }

  #renew(running: Running, search: Search): void {
    const { material, identity } = search;
    const isSame = isDeepStrictEqual(material, running.search.material);
    running.search = search;
    if (!material || isSame) return;
    for (const { transport } of this.service.info('transport')) {
      const { connect, private: owner } = transport.options;
      if (owner === identity && connect && 'name' in connect && connect.name.startsWith('tls'))
        updateTls(connect, material);
    }
  }

  async #begin(search: Search): Promise<void> {
    const { identity, options, servername } = search;
    const table = routingTable([]);
    const running: Running = { search, table };
    this.#running.set(identity, running);
    const { discover } = await import('../discovery.js');
    const { sctp } = options.protocols?.includes('sctp') ? await import('../sctp.js') : {};
    running.discovery = await discover(this.service, {
      ...options,
      // The file's route has said which requests they get, so the peers are not kept to the realm that was searched.
      routes: Object.assign(routingTable([]), { add: ({ peers }: Route) => table.add({ peers }) }),
      tls: search.material && (() => ({ ...running.search.material, ...(servername && { servername }) })),
      connect: (socket, protocol): Transport => (protocol === 'sctp' && sctp ? sctp(socket) : tcp(socket)),
      transport: { ...options.transport, connectTimer: this.connectTimer, private: identity },
    });
    const found = running.discovery.peers();
    if (found.length > 0 && !found.some(({ peer }) => peer))
      await untilEvent(
        this.service,
        (event) => event.type === 'up' && event.transport.options.private === identity,
      );
  }
}
