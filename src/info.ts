/** Snapshots of a service's transports, watchdogs and connections. */

import type { Capabilities } from '../actors/model/capabilities.js';
import type { ClusterInfo } from '../actors/model/cluster-info.js';
import { type CommandStatistics, Counters } from '../actors/model/counters.js';
import type { WatchdogState } from '../actors/model/events.js';
import type { Peer, TransportRef } from '../actors/model/identity.js';
import type { OverloadInfo } from '../actors/model/overload-options.js';
import type { Endpoint } from '../actors/model/transport.js';
import type { ServiceRuntime } from '../actors/state/service-runtime.js';
import type { TransportRuntime, WatchdogRow } from '../actors/state/transport-runtime.js';
import { invalid, mustBe } from '../actors/util/checks.js';
import { quote } from '../actors/util/log.js';
import type { Dictionary } from '../dictionaries/dictionary.js';
import { didYouMean } from '../dictionaries/suggest.js';

/** An RFC 3539 watchdog, with or without a connection. */
export interface WatchdogInfo {
  /** Its id in the debug tree. */
  id: number;
  service: string;
  transport: TransportRef;
  state: WatchdogState;
  /** Milliseconds since it started. */
  uptime: number;
  peer: Peer | undefined;
}

/** A connection that has exchanged capabilities and is not down. */
export interface ConnectionInfo {
  service: string;
  transport: TransportRef;
  peer: Peer;
  watchdog: WatchdogInfo;
  /** Milliseconds since it was dialled or accepted. */
  uptime: number;
  /** The aliases of the negotiated applications. */
  applications: string[];
  local: Endpoint | undefined;
  remote: Endpoint | undefined;
  /** What has passed over the transport, and what waits. */
  traffic: {
    bytesSent: number;
    bytesReceived: number;
    messagesSent: number;
    messagesReceived: number;
    unsentBytes: number;
    /** Our requests that await answers. */
    pendingRequests: number;
    /** The peer's requests that we have not answered. */
    unansweredRequests: number;
  };
  /** For the life of the connection. */
  statistics: CommandStatistics[];
}

/** A transport of a running service. */
export interface TransportInfo {
  transport: TransportRef;
  watchdogs: WatchdogInfo[];
  connections: ConnectionInfo[];
  /** Why it last failed to connect, or lost a connection. */
  lastError: string | undefined;
  /** For the life of the transport, ended connections included. */
  statistics: CommandStatistics[];
}

/** An application of a running service. */
export interface ApplicationInfo {
  alias: string;
  id: number;
  dictionary: Dictionary;
  /** As its callbacks last left it. */
  state: unknown;
}

/** Everything that `serviceInfo` can tell. Each capability is also an item of its own. */
export interface ServiceInfo extends Omit<Capabilities, 'AVP'> {
  name: string;
  capabilities: Capabilities;
  applications: ApplicationInfo[];
  transport: TransportInfo[];
  connections: ConnectionInfo[];
  /** Summed over its transports, and the connections of other nodes that it has used. */
  statistics: CommandStatistics[];
  /** Calls and relayed requests that have not ended. */
  pendingCalls: number;
  overload: OverloadInfo;
  /** Undefined without a cluster. */
  cluster: ClusterInfo | undefined;
}

function watchdogInfo({ self, transport, state, connection }: WatchdogRow): WatchdogInfo {
  const uptime = self.system.now - self.startedAt;
  return {
    id: self.id,
    service: transport.ref.service,
    transport: transport.ref,
    state,
    uptime,
    peer: connection?.peer,
  };
}

function connectionInfo(watchdog: WatchdogRow): ConnectionInfo[] {
  if (!watchdog.connection?.alive) return [];
  const { peer, channel, peerActor, applications, counters, pending, unansweredRequests } =
    watchdog.connection;
  const { bytesSent, bytesReceived, messagesSent, messagesReceived, unsentBytes, connected } = channel;
  const info = {
    service: peer.transport.service,
    transport: peer.transport,
    peer,
    watchdog: watchdogInfo(watchdog),
    uptime: peerActor.system.now - peerActor.startedAt,
    applications: applications.map(({ alias }) => alias),
    local: connected?.local,
    remote: connected?.remote,
    traffic: {
      bytesSent,
      bytesReceived,
      messagesSent,
      messagesReceived,
      unsentBytes,
      pendingRequests: pending.size,
      unansweredRequests,
    },
    statistics: counters.snapshot(),
  };
  return [info];
}

/** @internal The counts of its peer actor, if it has one. */
export const countersOf = ({ transport, peer }: WatchdogRow): Counters | undefined =>
  peer && transport.liveCounters.get(peer);

function statisticsOf(transports: Iterable<TransportRuntime>, shared?: Counters): CommandStatistics[] {
  const total = new Counters();
  if (shared) total.add(shared);
  for (const { counters, liveCounters } of transports) {
    total.add(counters);
    for (const live of liveCounters.values()) total.add(live);
  }
  return total.snapshot();
}

function transportInfo(transport: TransportRuntime): TransportInfo {
  const watchdogs = [...transport.watchdogs];
  return {
    transport: transport.ref,
    watchdogs: watchdogs.map(watchdogInfo),
    connections: watchdogs.flatMap(connectionInfo),
    lastError: transport.lastError,
    statistics: statisticsOf([transport]),
  };
}

/** @internal */
export const watchdogsIn = ({ transports }: ServiceRuntime): WatchdogRow[] =>
  [...transports.values()].flatMap(({ watchdogs }) => [...watchdogs]);

/** @internal */
export const watchdogsOf = (service: ServiceRuntime): WatchdogInfo[] =>
  watchdogsIn(service).map(watchdogInfo);

/** @internal */
export const connectionsOf = (service: ServiceRuntime): ConnectionInfo[] =>
  watchdogsIn(service).flatMap(connectionInfo);

/** Its items are getters, so that asking for one does not compute the rest. */
function lazyInfo(service: ServiceRuntime): ServiceInfo {
  const { AVP: _others, ...capabilities } = service.capabilities;
  return {
    name: service.name,
    'Origin-State-Id': undefined,
    'Firmware-Revision': undefined,
    ...capabilities,
    capabilities: service.capabilities,
    pendingCalls: service.work.calls,
    get applications() {
      return [...service.applications.values()].map(({ alias, id, dictionary, state }) => ({
        alias,
        id,
        dictionary,
        state: state.current,
      }));
    },
    get transport() {
      return [...service.transports.values()].map(transportInfo);
    },
    get overload() {
      return service.overload.info();
    },
    get cluster() {
      return service.cluster?.info();
    },
    get connections() {
      return connectionsOf(service);
    },
    get statistics() {
      return statisticsOf(service.transports.values(), service.cluster?.counters);
    },
  };
}

export type InfoQuery = keyof ServiceInfo | readonly (keyof ServiceInfo)[] | Peer | undefined;

/** @internal */
export function serviceInfo(service: ServiceRuntime, query: InfoQuery): unknown {
  const info = lazyInfo(service);
  const item = (key: keyof ServiceInfo): unknown => {
    if (Object.hasOwn(info, key)) return info[key];
    return invalid(`There is no item ${quote(String(key))}${didYouMean(String(key), Object.keys(info))}`);
  };
  if (query === undefined) return { ...info };
  if (typeof query !== 'object' || query === null) return item(query);
  if (!Array.isArray(query) && !('ref' in query))
    mustBe('The query', 'an item, an array of items or a peer', query);
  if (!('ref' in query)) return Object.fromEntries(query.map((key) => [key, item(key)]));
  return watchdogsIn(service)
    .filter(({ connection }) => connection?.peer === query)
    .flatMap(connectionInfo)[0];
}
