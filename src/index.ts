/** Start with {@link createDiameter}, which gives a node; its `startService` gives a {@link Service}. */

export type { Cluster } from '../actors/cluster/broker.js';
export type {
  AnswerMessageOptions,
  DiscardOptions,
  ProxyOptions,
  RelayOptions,
  ReplyOptions,
  RetryOptions,
} from '../actors/model/actions.js';
export type { CallOptions, PeerFilter } from '../actors/model/call-options.js';
export type {
  CallContext,
  Destination,
  OutgoingRequest,
  PickContext,
  StateContext,
} from '../actors/model/callbacks.js';
export type { Capabilities } from '../actors/model/capabilities.js';
export type { ClusterInfo } from '../actors/model/cluster-info.js';
export type { CommandStatistics } from '../actors/model/counters.js';
export type { DisconnectOptions, StopOptions } from '../actors/model/disconnect-options.js';
export type { Edit } from '../actors/model/edit.js';
export type { ClosedReason, ServiceEvent, ServiceListener, WatchdogState } from '../actors/model/events.js';
export type { Peer, PeerContext, TransportRef } from '../actors/model/identity.js';
export type {
  DoicOptions,
  OverloadInfo,
  PeerLimit,
  SheddingOptions,
} from '../actors/model/overload-options.js';
export type { Placement } from '../actors/model/placement.js';
export type { RequestTrace } from '../actors/model/request-trace.js';
export type { Pin, RouteContext, Router } from '../actors/model/router.js';
export type {
  Endpoint,
  ListenContext,
  Listening,
  Transport,
  TransportCommand,
  TransportContext,
  TransportEvent,
  TransportStart,
} from '../actors/model/transport.js';
export type {
  CapabilitiesCallback,
  DisconnectCallback,
  Limits,
  TransportOptions,
} from '../actors/model/transport-options.js';
export type { WaitOptions } from '../actors/model/wait-options.js';
export { defineTransport } from '../actors/transport/define.js';
export { Framer } from '../actors/transport/framer.js';
export { type MemoryOptions, memory } from '../actors/transport/memory.js';
export type { MessageAction, MessageCallback } from '../actors/transport/message-callback.js';
export { tcp } from '../actors/transport/tcp.js';
export type { TcpOptions } from '../actors/transport/tcp-options.js';
export { updateTls } from '../actors/transport/tls-credentials.js';
export type { TlsOptions, TlsUpdate } from '../actors/transport/tls-options.js';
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
  PreparedEdit,
} from '../dictionaries/packet.js';
export type { Clock } from '../supervision/clock.js';
export { answerMessage, discard, proxy, relay, reply, retry } from './actions.js';
export type {
  ApplicationContext,
  ApplicationOptions,
  HandlerResult,
  RequestHandler,
  RequestHandlers,
  ServiceOptions,
} from './application-types.js';
export type { CaptureOptions, Debug, MessageOptions, StreamOptions, TreeOptions } from './debug/debug.js';
export type { TraceEntry } from './debug/trace.js';
export type { ActorDetail, ActorEvent, ActorNode, CaptureResult, Crash, Dropped } from './debug/types.js';
export { createDiameter, type Diameter, type DiameterOptions } from './diameter.js';
export type { ApplicationInfo, ConnectionInfo, ServiceInfo, TransportInfo, WatchdogInfo } from './info.js';
export {
  type ClusterNodesOptions,
  clusterNodes,
  type WorkerThreadsOptions,
  workerThreads,
} from './placements.js';
export type { TransportPredicate } from './remove-transport.js';
export { type Affinity, type AffinityOptions, affinity } from './routing/affinity.js';
export { type DuplicateOptions, detectDuplicates } from './routing/duplicates.js';
export { type FollowRedirectsOptions, followRedirects } from './routing/follow-redirects.js';
export { prepareEdit } from './routing/prepare-edit.js';
export { type RedirectOptions, redirect } from './routing/redirect.js';
export {
  type RoutingRule,
  type RoutingRules,
  type RoutingRulesOptions,
  routingRules,
} from './routing/routing-rules.js';
export {
  type Route,
  type RoutePeer,
  type RoutingTable,
  type RoutingTableOptions,
  routingTable,
} from './routing/routing-table.js';
export type { RequestMatch } from './routing/rules/request-match.js';
export type { Service } from './service.js';
