/** Charging, policy and authorization sessions. Each function here gives an application for `startService`. */

export type { ElapsedGrant } from '../actors/sessions/client/settings.js';
export { memoryStore } from '../actors/sessions/memory-store.js';
export type {
  ClientEndReason,
  DropReason,
  ServerEndReason,
  SessionInfo,
} from '../actors/sessions/reports.js';
export type { ServerSession } from '../actors/sessions/server/settings.js';
export type { SessionCount, SessionRecord, SessionStore, StoredSession } from '../actors/sessions/store.js';
export {
  type AccountingClientOptions,
  type AuthorizationClientOptions,
  accountingClient,
  authorizationClient,
  type BufferingClientApplication,
  type ClientSession,
  type CreditControlClientOptions,
  creditControlClient,
  type EventOutcome,
  type SessionClientApplication,
} from './sessions/clients.js';
export {
  type AuthorizationServerOptions,
  authorizationServer,
  type CreditControlServerOptions,
  creditControlServer,
  type SessionServerApplication,
} from './sessions/servers.js';
export { natsStore } from './sessions/stores/nats.js';
export { type RedisStoreOptions, redisStore } from './sessions/stores/redis.js';
