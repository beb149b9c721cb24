import { isIP } from 'node:net';
import type { Logger } from 'pino';
import {
  arrayOf,
  type Checks,
  integer,
  invalid,
  isRecord,
  oneOf,
  satisfying,
  shape,
} from '../../actors/util/checks.js';
import { RoutingTable } from '../routing/routing-table.js';
import { type DialOptions, dialChecks } from './dialling.js';
import { serverAt } from './exchange.js';
import { canonical, isDomainName } from './names.js';

/** Options of `discover`. It needs `realm`, `host` or both. */
export interface DiscoveryOptions extends DialOptions {
  /** The realm whose NAPTR or SRV records name the peers, and the realm of their route. */
  realm?: string | undefined;
  /** The application id that the peers must serve, and that of their route. Defaults to any. */
  application?: number | undefined;
  /** Each address of this name is a peer, and the realm's records are not looked up. */
  host?: string | undefined;
  /** For a `host`, or a NAPTR record that leads straight to addresses. Defaults to 3868, or with TLS 5868. */
  port?: number | undefined;
  /** The table that gets a route to the peers, with their priorities and weights. */
  routes?: RoutingTable | undefined;
  /** How many addresses are used, the best first. Defaults to 32. */
  maxPeers?: number | undefined;
  /** How many NAPTR look-ups may follow one from another. Defaults to 5. */
  maxDepth?: number | undefined;
  /** The least milliseconds between look-ups, however short the TTL. Defaults to 1000. */
  minRefresh?: number | undefined;
  /** The most milliseconds between look-ups, however long the TTL. Defaults to 300000. */
  maxRefresh?: number | undefined;
  dns?:
    | {
        /** Such as `192.0.2.53`, `192.0.2.53:5353` or `[2001:db8::53]:5353`. Defaults to `dns.getServers()`. */
        servers?: readonly string[] | undefined;
        /** Milliseconds that a server has to answer. Each is asked twice. Defaults to 2000. */
        timeout?: number | undefined;
        /** Use only IPv4 or only IPv6 addresses. Defaults to both. */
        family?: 4 | 6 | undefined;
      }
    | undefined;
  /** By default, warnings go to stderr. */
  logger?: Logger | undefined;
}

const domainName = satisfying(
  "a domain name, such as 'example.net'",
  (value) => typeof value === 'string' && isDomainName(canonical(value)) && !isIP(value),
);

const server = satisfying(
  "an IP address with an optional port, such as '192.0.2.53:53'",
  (value) => typeof value === 'string' && serverAt(value) !== undefined,
);

const checkShape = shape({
  ...dialChecks,
  realm: domainName,
  application: integer(0),
  host: domainName,
  port: integer(1, 65535),
  routes: satisfying('a table from routingTable()', (value) => value instanceof RoutingTable),
  maxPeers: integer(1, 1024),
  maxDepth: integer(1, 32),
  minRefresh: integer(1),
  maxRefresh: integer(1),
  dns: shape({ servers: arrayOf(server), timeout: integer(1), family: oneOf(4, 6) }),
  logger: satisfying('a pino logger', (value) => isRecord(value) && typeof value.child === 'function'),
} satisfies Checks<DiscoveryOptions>);

/** @internal */
export function checkOptions(options: DiscoveryOptions): void {
  checkShape(options, 'discover options');
  const { realm, host, dns, minRefresh = 0, maxRefresh = minRefresh } = options;
  if (realm === undefined && host === undefined) invalid('discover options must have a realm or a host');
  if (dns?.servers?.length === 0) invalid('discover options.dns.servers must have at least one server');
  if (minRefresh > maxRefresh) invalid('discover options.minRefresh is more than maxRefresh');
}
