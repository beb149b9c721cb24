/** The interface between the stack and a transport. The built-in transports use nothing else. */
import type { X509Certificate } from 'node:crypto';
import type { Message } from '../../supervision/behaviour.js';
import type { Timer } from '../../supervision/timers.js';
import type { Capabilities } from './capabilities.js';

/** One end of a connection. A transport without ports, such as a Unix socket, gives only `address`. */
export interface Endpoint {
  readonly address: string;
  readonly port?: number | undefined;
}

/** What the stack sends to a transport actor. */
export type TransportCommand =
  /** A message to send. `false`, only after `diameter.ack`, says that a request will get no answer. */
  | { readonly type: 'diameter.send'; readonly message: Buffer | false; readonly transportData?: unknown }
  /** Finish sending, close the connection and exit. An actor that takes over a second is ended. */
  | { readonly type: 'diameter.close' }
  /** Whether capabilities exchange chose in-band TLS. Sent only if our Inband-Security-Id offers it. */
  | { readonly type: 'diameter.tls'; readonly upgrade: boolean }
  /** Stop reading. Messages already read may still be passed on. */
  | { readonly type: 'diameter.pause' }
  /** Read again. */
  | { readonly type: 'diameter.resume' };

/** What a transport actor sends to its parent. */
export type TransportEvent =
  /** The connection is established. It comes before any `diameter.recv`. */
  | {
      readonly type: 'diameter.connected';
      readonly local?: Endpoint | undefined;
      readonly remote?: Endpoint | undefined;
      /** IP addresses for Host-IP-Address, unless that is configured. */
      readonly localAddresses?: readonly string[] | undefined;
      /** Whether TLS protects the connection already. */
      readonly secure?: boolean | undefined;
      /** The peer's certificate. Give it only if it was verified. */
      readonly certificate?: X509Certificate | undefined;
    }
  /** One whole message, which the transport must not change afterwards. Its answer carries the same data. */
  | { readonly type: 'diameter.recv'; readonly message: Buffer; readonly transportData?: unknown }
  /** Asks for one `diameter.send` per request received, whether or not it is answered. */
  | { readonly type: 'diameter.ack' }
  /** The in-band TLS handshake succeeded. If it fails, exit instead. */
  | { readonly type: 'diameter.tls'; readonly certificate?: X509Certificate | undefined }
  /** How many bytes wait to be sent. Report it as it grows and shrinks, to get back-pressure. */
  | { readonly type: 'diameter.backlog'; readonly bytes: number }
  /** The peer has closed its sending side. The stack sends the answers in hand, then `diameter.close`. */
  | { readonly type: 'diameter.eof' }
  /** A message longer than `maxMessageLength` is being skipped. */
  | { readonly type: 'diameter.oversize'; readonly length: number };

/** A transport actor's view of itself. `Own` is any messages that it sends to itself. */
export interface TransportContext<Own extends Message = never> {
  /** Whether this end dialled or accepted the connection. */
  readonly role: 'connect' | 'accept';
  /** The capabilities that we advertise on this transport. */
  readonly capabilities: Capabilities;
  /** Longer messages need not be buffered. It is much smaller until the CER or CEA has been passed on. */
  readonly maxMessageLength: number;
  /** Says how many bytes of an unfinished message are held, for `maxPartialBytes`. A `Framer` calls it for you. */
  holding(bytes: number): void;
  /** The peer actor that started this one. */
  readonly parent: { send(event: TransportEvent): void };
  /** Puts a message in this actor's own mailbox. */
  send(message: Own): void;
  /** Does the same after `delay` milliseconds. */
  after(delay: number, message: Own): Timer;
  /** Wraps an event listener so that it runs in this actor's turn: if it throws, only this actor ends. */
  guard<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void;
  /** Logs a problem that the connection survives. */
  warn(problem: unknown): void;
  /** Ends this actor, because the connection is gone. `cause` reaches the events and the log. */
  exit(cause?: unknown): void;
  /** Calls `release` when this actor ends, however it ends. Destroy the socket here. */
  onExit(release: () => void): void;
}

/** Starts a transport actor for one connection, and returns the function that handles its mailbox. */
export type TransportStart<Own extends Message = never> = (
  self: TransportContext<Own>,
) => (message: TransportCommand | Own) => void | Promise<void>;

/** What a listening transport is given. */
export interface ListenContext {
  /** The capabilities that we advertise on this transport. */
  readonly capabilities: Capabilities;
  /** Where it listened before a restart. A transport that chose a free port should take the same again. */
  readonly previous: Endpoint | undefined;
  /**
   * Starts an actor for a new connection. Returns false if there is no room: close the connection.
   * `name` is shown for it in place of the transport's.
   */
  accept<Own extends Message = never>(start: TransportStart<Own>, name?: string): boolean;
  /** Logs a problem that the listener survives, such as a refused address. */
  warn(problem: unknown): void;
  /** Says that the listener is lost. The stack closes it and listens again. */
  fail(cause: unknown): void;
}

/** An open listener. */
export interface Listening {
  readonly address?: Endpoint | undefined;
  /** Stops accepting and frees the address. Accepted connections stay open. */
  close(): void | Promise<void>;
}

/** A way to reach peers, as made by `tcp()`, `sctp()`, `memory()` or `defineTransport()`. */
export interface Transport<Own extends Message = Message> {
  /** Shown in errors, logs and the debug tree, so it must hold no secret. */
  readonly name: string;
  /** Throws if its options do not suit this role, which rejects `addTransport`. */
  check?(role: 'listen' | 'connect'): void;
  /** Dials the peer. Called for each attempt. */
  connect?(self: TransportContext<Own>): ReturnType<TransportStart<Own>>;
  /** Starts listening. An error rejects `addTransport`. */
  listen?(context: ListenContext): Listening | Promise<Listening>;
}

export function isTransport(value: unknown): value is Transport {
  if (typeof value !== 'object' || value === null) return false;
  const has = (key: string, type: string): boolean => typeof Reflect.get(value, key) === type;
  return has('name', 'string') && (has('connect', 'function') || has('listen', 'function'));
}
