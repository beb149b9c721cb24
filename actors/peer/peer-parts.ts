import type { Packet } from '../../dictionaries/packet.js';
import type { Actor, Message } from '../../supervision/index.js';
import type { Claim, PeerMessage, Received, WatchdogMessageOf } from '../model/messages.js';
import type { TransportStart } from '../model/transport.js';
import type { Channel } from '../state/channel.js';
import type { Agreement, Connection } from '../state/connection.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import type { BaseMessages } from './base-messages.js';
import type { Stash } from './stash.js';

/** What the parts of one peer actor share. They all run in its turn. */
export interface PeerParts {
  readonly self: Actor<PeerMessage>;
  readonly service: ServiceRuntime;
  readonly transport: TransportRuntime;
  readonly watchdog: Actor<WatchdogMessageOf<Connection>>;
  readonly channel: Channel;
  readonly base: BaseMessages;
  readonly stash: Pick<Stash, 'hold' | 'drop'>;
  startChannel(name: string, start: TransportStart<Message>, role: 'connect' | 'accept'): void;
  /** This connection's claim on a host, which is made once. */
  claimOn(remoteHost: string): Claim;
  /** Says that the connection is ending, so that another to the same host need not wait for it. */
  yieldClaim(): void;
  open(agreement: Agreement, packet: Packet): void;
  discard(received: Received): void;
  /** Closes once what is waiting has been sent. */
  close(): void;
  /** Closes now. */
  abort(why: string): void;
}
