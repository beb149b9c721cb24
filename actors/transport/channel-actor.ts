import { Buffer } from 'node:buffer';
import type { Actor, Behaviour, Message, Timer } from '../../supervision/index.js';
import type { Capabilities } from '../model/capabilities.js';
import type { ChannelMessage } from '../model/messages.js';
import type { TransportContext, TransportEvent, TransportStart } from '../model/transport.js';
import { CAPABILITIES_EXCHANGE, commandOf, HEADER_BYTES } from '../model/wire.js';
import { checkEvent } from './check-event.js';
import type { PartialMessages } from './partial-messages.js';

export interface ChannelSetup {
  readonly name: string;
  readonly role: 'connect' | 'accept';
  readonly capabilities: Capabilities;
  readonly maxCapxLength: number;
  readonly incomingMaxlen: number;
  readonly partials?: PartialMessages;
  readonly start: TransportStart<Message>;
  deliver(event: TransportEvent, from: Actor): void;
  warn(problem: unknown): void;
}

/** Runs a transport's code for one connection. The debug tree calls it `transport`. */
export class ChannelActor implements Behaviour<ChannelMessage> {
  readonly kind = 'transport';
  private handle: ReturnType<TransportStart<Message>> | undefined = undefined;
  private context: Context | undefined = undefined;

  constructor(private readonly setup: ChannelSetup) {}

  get name(): string {
    return this.setup.name;
  }

  get state(): string {
    return this.context?.connected ? 'connected' : 'connecting';
  }

  start(self: Actor): void {
    this.context = new Context(this.setup, self);
    this.handle = this.setup.start(this.context);
    const handle: unknown = this.handle;
    if (typeof handle === 'function') return;
    if (handle instanceof Promise) handle.catch(() => {});
    throw new TypeError(`Transport ${this.name} must return the function that handles its messages`);
  }

  receive(message: Message): void | Promise<void> {
    return this.handle?.(message);
  }
}

class Context implements TransportContext<Message> {
  readonly role: 'connect' | 'accept';
  readonly capabilities: Capabilities;
  readonly parent = { send: (event: TransportEvent): void => this.toParent(event) };
  connected = false;
  private exchanged = false;
  private hasHeld = false;
  private evicted = false;

  constructor(
    private readonly setup: ChannelSetup,
    private readonly actor: Actor,
  ) {
    this.role = setup.role;
    this.capabilities = setup.capabilities;
  }

  get maxMessageLength(): number {
    return this.exchanged ? this.setup.incomingMaxlen : this.setup.maxCapxLength;
  }

  holding(bytes: number): void {
    const { partials } = this.setup;
    if (!partials || this.evicted || !this.actor.alive) return;
    if (!this.hasHeld) this.actor.onExit(() => partials.set(this, 0));
    this.hasHeld = true;
    partials.set(this, bytes);
  }

  evict(cause: Error): void {
    this.evicted = true;
    this.actor.post(() => {
      this.warn(cause);
      this.exit(cause);
    });
  }

  send(message: Message): void {
    this.actor.send(message);
  }

  after(delay: number, message: Message): Timer {
    return this.actor.after(delay, message);
  }

  guard<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void {
    return (...args) =>
      this.actor.post(() => {
        const result: unknown = listener(...args);
        if (result instanceof Promise) result.catch((error: unknown) => this.actor.crash(error));
      });
  }

  warn(problem: unknown): void {
    this.setup.warn(problem);
  }

  exit(cause?: unknown): void {
    this.actor.exit({ type: 'shutdown', cause });
  }

  onExit(release: () => void): void {
    this.actor.onExit(() => {
      const result: unknown = release();
      if (result instanceof Promise) result.catch((error: unknown) => this.warn(error));
    });
  }

  private toParent(event: TransportEvent): void {
    if (!this.actor.alive) return;
    if (event?.type === 'diameter.recv' ? this.admits(event.message) : this.isSound(event))
      this.setup.deliver(event, this.actor);
  }

  /** It ends this actor rather than throw, because the caller may be a bare event listener. */
  private isSound(event: TransportEvent): boolean {
    try {
      checkEvent(event);
    } catch (error) {
      this.actor.crash(error);
      return false;
    }
    this.connected ||= event.type === 'diameter.connected';
    return true;
  }

  private admits(message: unknown): boolean {
    if (!(message instanceof Buffer) || !this.connected) {
      this.actor.crash(new TypeError('diameter.recv needs a Buffer, and must follow diameter.connected'));
      return false;
    }
    if (message.length > this.maxMessageLength) {
      this.setup.deliver({ type: 'diameter.oversize', length: message.length }, this.actor);
      return false;
    }
    this.exchanged ||= message.length >= HEADER_BYTES && commandOf(message) === CAPABILITIES_EXCHANGE;
    return true;
  }
}
