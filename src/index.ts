/** Start with {@link createDiameter}, which gives a node; its `startService` gives a {@link Service}. */
export type {
  AnswerMessageOptions,
  DiscardOptions,
  ProxyOptions,
  RelayOptions,
  ReplyOptions,
  RetryOptions,
} from '../actors/actions.js';
export type {
  CallContext,
  CapabilitiesCallback,
  Destination,
  DisconnectCallback,
  Edit,
  OutgoingRequest,
  PeerContext,
  PickContext,
  StateContext,
} from '../actors/callbacks.js';
export type { Cluster } from '../actors/cluster/broker.js';
export type { ClusterInfo } from '../actors/cluster/hooks.js';
export type { CommandStatistics } from '../actors/counters.js';
export type { ClosedReason, ServiceEvent, ServiceListener, WatchdogState } from '../actors/events.js';
export type { Capabilities, Peer, TransportRef } from '../actors/identity.js';
export type {
  CallOptions,
  DisconnectOptions,
  Limits,
  PeerFilter,
  StopOptions,
  TransportOptions,
} from '../actors/options.js';
export type { Placement } from '../actors/placement/placement.js';
export type { RouteContext, Router } from '../actors/router.js';
export type { WaitOptions } from '../actors/service/peer-waiters.js';
export type { RequestTrace } from '../actors/tracing.js';
export { defineTransport } from '../actors/transport/define.js';
export { Framer } from '../actors/transport/framer.js';
export { type MemoryOptions, memory } from '../actors/transport/memory.js';
export type { MessageAction, MessageCallback } from '../actors/transport/message-callback.js';
export type {
  Endpoint,
  ListenContext,
  Listening,
  Transport,
  TransportCommand,
  TransportContext,
  TransportEvent,
  TransportStart,
} from '../actors/transport/protocol.js';
export { tcp } from '../actors/transport/tcp.js';
export type { TcpOptions } from '../actors/transport/tcp-options.js';
export type { TlsOptions } from '../actors/transport/tls-options.js';
export {
  type CodecOptions,
  decode,
  encode,
  type ToleranceRules,
  toleranceFor,
} from '../dictionaries/codec/index.js';
export type { CustomCodec, Dictionary } from '../dictionaries/dictionary.js';
export { DiameterError, type DiameterErrorCode } from '../dictionaries/error.js';
export type {
  AnswerInput,
  AnswerPacket,
  RequestInput,
  RequestName,
  RequestPacket,
} from '../dictionaries/message-types.js';
export type {
  Address,
  Avp,
  AvpInput,
  DecodeError,
  DiameterUri,
  Header,
  Packet,
} from '../dictionaries/packet.js';
export { answerMessage, discard, proxy, relay, reply, retry } from './actions.js';
export type {
  ApplicationOptions,
  HandlerResult,
  RequestHandler,
  RequestHandlers,
  ServiceOptions,
} from './application-types.js';
export type { Debug, StreamOptions, TreeOptions } from './debug/debug.js';
export type { TraceEntry } from './debug/trace.js';
export type { ActorDetail, ActorEvent, ActorNode, Crash, Dropped } from './debug/types.js';
export { createDiameter, type Diameter, type DiameterOptions } from './diameter.js';
export type { ApplicationInfo, ConnectionInfo, ServiceInfo, TransportInfo, WatchdogInfo } from './info.js';
export {
  type ClusterNodesOptions,
  clusterNodes,
  type WorkerThreadsOptions,
  workerThreads,
} from './placements.js';
export type { TransportPredicate } from './remove-transport.js';
export { type DuplicateOptions, detectDuplicates } from './routing/duplicates.js';
export { type FollowRedirectsOptions, followRedirects } from './routing/follow-redirects.js';
export { type RedirectOptions, redirect } from './routing/redirect.js';
export {
  type Route,
  type RoutePeer,
  type RoutingTable,
  type RoutingTableOptions,
  routingTable,
} from './routing/routing-table.js';
export type { Service } from './service.js';
