import type { CallOptions } from '../actors/model/call-options.js';
import type { DisconnectOptions, StopOptions } from '../actors/model/disconnect-options.js';
import type { ServiceEvent, ServiceListener } from '../actors/model/events.js';
import type { Peer, TransportRef } from '../actors/model/identity.js';
import type { TransportOptions } from '../actors/model/transport-options.js';
import type { WaitOptions } from '../actors/model/wait-options.js';
import type { DiameterNode } from '../actors/node/node.js';
import { describePeers } from '../actors/state/describe-peers.js';
import type { ServiceRuntime } from '../actors/state/service-runtime.js';
import { callable } from '../actors/util/checks.js';
import type { AnswerPacket, RequestInput, RequestName } from '../dictionaries/message-types.js';
import type { AvpInput, Header, Packet } from '../dictionaries/packet.js';
import type { Dictionaries } from './application-types.js';
import { applicationOf, call, type WholeRequest } from './call.js';
import { disconnect, isReady } from './connections.js';
import { type EventOptions, EventStream } from './event-stream.js';
import type { Outcome } from './inference.js';
import { type ConnectionInfo, type InfoQuery, type ServiceInfo, serviceInfo } from './info.js';
import type { Named, UnlessNamed } from './mistakes.js';
import { checkWaitOptions, drainIn } from './options/call.js';
import { copyTransportOptions } from './options/copies.js';
import { checkTransportOptions } from './options/transport.js';
import { removeTransports, type TransportPredicate } from './remove-transport.js';

interface Detachable<Detach extends boolean> extends CallOptions {
  detach?: Detach | undefined;
}

/**
 * A running service: one Diameter identity, with its applications and transports.
 * To name its type, give its dictionaries by alias: `Service<{ cc: typeof creditControl }>`.
 */
export class Service<Dicts = Dictionaries, Results = object> implements AsyncDisposable {
  readonly name: string;
  readonly #runtime: ServiceRuntime;
  readonly #node: DiameterNode;

  /** @internal */
  constructor(runtime: ServiceRuntime, node: DiameterNode) {
    this.name = runtime.name;
    this.#runtime = runtime;
    this.#node = node;
  }

  /** Sends exactly these AVPs, whatever the grammar says. Identifiers are filled in unless `header` has them. */
  call<Alias extends keyof Dicts & string, Detach extends boolean = false, Text extends string = never>(
    alias: Alias,
    request: { header: Partial<Header>; avps: readonly AvpInput[]; transportData?: unknown } | `${Text}`,
    options?: Detachable<Detach>,
    ...none: UnlessNamed<Text>
  ): Promise<Outcome<Results, Alias, Packet, Detach>>;
  /** Sends a request with header fields or `transportData` of its own. */
  call<
    Alias extends keyof Dicts & string,
    Name extends RequestName<Dicts[Alias]>,
    Detach extends boolean = false,
    Text extends string = never,
  >(
    alias: Alias,
    request:
      | {
          name: Name;
          msg: NoInfer<RequestInput<Dicts[Alias], Name>>;
          header?: Partial<Header>;
          transportData?: unknown;
        }
      | `${Text}`,
    options?: Detachable<Detach>,
    ...none: UnlessNamed<Text>
  ): Promise<Outcome<Results, Alias, AnswerPacket<Dicts[Alias], Name>, Detach>>;
  /**
   * Sends a request, and resolves with its answer, whatever the Result-Code.
   * Rejects with a `DiameterError` whose `code` says why there is none.
   */
  // Last, because the compiler explains a mistake by the last overload.
  call<
    Alias extends keyof Dicts & string,
    Name extends RequestName<Dicts[Alias]>,
    Detach extends boolean = false,
  >(
    alias: Alias,
    name: Name,
    msg: NoInfer<Named<RequestInput<Dicts[Alias], Name>>>,
    options?: Detachable<Detach>,
  ): Promise<Outcome<Results, Alias, AnswerPacket<Dicts[Alias], Name>, Detach>>;
  call(alias: string, what: string | WholeRequest, third?: object, fourth?: CallOptions): Promise<unknown> {
    return call(this.#runtime, alias, what, third ?? {}, typeof what === 'string' ? fourth : third);
  }

  /** Resolves once a listener is listening, or a dialler has begun. */
  async addTransport(options: TransportOptions): Promise<TransportRef> {
    checkTransportOptions(options);
    this.#running();
    return this.#node.registry.addTransport(this.name, options, copyTransportOptions(options));
  }

  /** Resolves, with those it removed, once their connections are closed and their ports are free. */
  removeTransport(predicate: TransportPredicate, options?: StopOptions): Promise<TransportRef[]> {
    return removeTransports(this.#node.registry, this.name, predicate, options);
  }

  /** Finishes what is in hand on one connection, and ends it with a DPR. Resolves once it is closed. */
  disconnect(peer: Peer, options: DisconnectOptions = {}): Promise<void> {
    return disconnect(this.#runtime, peer, options);
  }

  /** For a readiness probe: it is running, its listeners listen, and if it dials peers, one of them is up. */
  get ready(): boolean {
    return isReady(this.#runtime);
  }

  /** Resolves with a peer that can take requests, at once if there is one. */
  async waitForPeer(options: WaitOptions<keyof Dicts & string> = {}): Promise<Peer> {
    checkWaitOptions(options, 'options');
    if (options.application !== undefined) applicationOf(this.#runtime, options.application);
    const service = this.#running();
    return service.waiters.wait({ ...options }, service.peers.all(), () => describePeers(service));
  }

  /** Calls `listener` with each event from now on. Returns a function that unsubscribes it. */
  subscribe(listener: ServiceListener): () => void {
    callable(listener, 'listener');
    this.#node.registry.subscribe(this.name, listener);
    return () => this.unsubscribe(listener);
  }

  unsubscribe(listener: ServiceListener): void {
    this.#node.registry.unsubscribe(this.name, listener);
  }

  /** The events from now until `stop`, for `for await`. */
  events(options: EventOptions = {}): AsyncIterableIterator<ServiceEvent> {
    return new EventStream(this.#node, this.name, options, this.#runtime.phase === 'stopped');
  }

  /** A snapshot of everything about the service. */
  info(): ServiceInfo;
  /** One item of it. */
  info<Item extends keyof ServiceInfo>(item: Item): ServiceInfo[Item];
  /** Some items of it. */
  info<Item extends keyof ServiceInfo>(items: readonly Item[]): Pick<ServiceInfo, Item>;
  /** One peer's connection, unless it has ended. */
  info(peer: Peer): ConnectionInfo | undefined;
  info(query?: InfoQuery): unknown {
    return serviceInfo(this.#runtime, query);
  }

  /** A new Session-Id that begins with this service's Origin-Host (RFC 6733 8.8). */
  sessionId(): string {
    const { identifiers, capabilities } = this.#runtime;
    return identifiers.sessionId(capabilities['Origin-Host']);
  }

  /**
   * Finishes what is in hand, for at most `drain`, then disconnects its peers and cancels the calls that are left.
   * Its transports stay configured, for the next service of this name.
   */
  async stop(options?: StopOptions): Promise<void> {
    return this.#node.registry.stopService(this.#runtime, drainIn(options));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #running(): ServiceRuntime {
    if (this.#runtime.phase !== 'running') throw this.#runtime.stoppedError('stopped');
    return this.#runtime;
  }
}
