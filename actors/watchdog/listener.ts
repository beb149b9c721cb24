import { DiameterError, messageOf } from '../../dictionaries/error.js';
import type { Actor, Message } from '../../supervision/index.js';
import type { PeerMessage, TransportSupervisorMessage } from '../model/messages.js';
import type { ListenContext, Listening, Transport, TransportStart } from '../model/transport.js';
import { WatchdogSupervisor } from './watchdog-supervisor.js';

const RETRY_AFTER = 1000;
const CLOSE_LIMIT = 5000;
const SWEEP_EVERY = 10_000;

/** Holds a listener open, and starts a watchdog for each connection that it accepts. */
export class Listener extends WatchdogSupervisor {
  private listening: Listening | undefined = undefined;
  /** How many `listen` and `close` calls have not finished. */
  private busy = 0;
  private sweeping = false;
  /** Handshakes that have been told to give way, and have yet to end. */
  private readonly displaced = new Set<Actor<PeerMessage>>();

  get state(): string {
    if (this.stopping) return 'stopping';
    return this.listening ? 'listening' : 'starting';
  }

  override start(self: Actor<TransportSupervisorMessage>): void {
    super.start(self);
    this.track(this.listen());
  }

  receive(message: TransportSupervisorMessage): void {
    if (message.type === 'listener.retry' && !this.stopping) this.track(this.listen());
    else if (message.type === 'listener.closeTimeout') this.busy = 0;
    else if (message.type === 'listener.sweep' || !this.sweeping) this.sweep();
    this.exitIfDone();
  }

  override shutdown(self: Actor<TransportSupervisorMessage>): void {
    this.track(this.close());
    self.after(CLOSE_LIMIT, { type: 'listener.closeTimeout' });
    super.shutdown(self);
  }

  stop(): void {
    this.close();
  }

  protected override isDone(): boolean {
    return this.busy <= 0 && super.isDone();
  }

  private sweep(): void {
    this.sweeping = this.transport.lostPeers.expire(this.self.system.now);
    if (this.sweeping) this.self.after(SWEEP_EVERY, { type: 'listener.sweep' });
  }

  private track(work: Promise<void>): void {
    this.busy++;
    this.self.when(work, () => {
      this.busy--;
      this.exitIfDone();
    });
  }

  /** Not written as messages: a listener that opens after this actor has ended must still be closed. */
  private async listen(): Promise<void> {
    const { transport, self } = this;
    const failures: { name: string; error: unknown }[] = [];
    for (const { transport: each } of transport.settings.alternatives) {
      try {
        const listening = await each.listen?.(this.contextFor(each));
        if (typeof listening?.close !== 'function') throw new TypeError('listen must return { close }');
        this.listening = listening;
        if (!self.alive || this.stopping) return await this.close();
        transport.ref.address = listening.address;
        transport.listening = transport.hasListened = true;
        return transport.ready.resolve();
      } catch (error) {
        failures.push({ name: each.name, error });
      }
    }
    if (!self.alive) return;
    const why = failures.map(({ name, error }) => `${name}: ${messageOf(error)}`).join('; nor on ');
    const error = new DiameterError('listen', `Cannot listen on ${why}`, { cause: failures[0]?.error });
    if (transport.hasListened) this.retry(error);
    else transport.ready.reject(error);
  }

  private async close(): Promise<void> {
    const { listening } = this;
    this.listening = undefined;
    if (this.transport.actor === this.self) this.transport.listening = false;
    try {
      await listening?.close();
    } catch (error) {
      this.warn(error);
    }
  }

  private retry(err: unknown): void {
    this.service.reportError(this.transport, messageOf(err));
    this.service.log.error('A listener is down, and will be tried again', {
      actor: this.self.id,
      err,
    });
    this.self.after(RETRY_AFTER, { type: 'listener.retry' });
  }

  private warn(problem: unknown): void {
    this.service.log.warn('A listener had a problem', {
      actor: this.self.id,
      why: messageOf(problem),
    });
  }

  private contextFor({ name }: Transport): ListenContext {
    const { transport } = this;
    let failed = false;
    return {
      capabilities: transport.capabilities,
      previous: transport.hasListened ? transport.ref.address : undefined,
      accept: (start: TransportStart<Message>, own?: string) =>
        this.accept(typeof own === 'string' ? own : name, start),
      warn: (problem) => this.warn(problem),
      fail: (cause) =>
        this.self.post(() => {
          if (failed || !this.listening) return;
          failed = true;
          this.track(this.close());
          this.retry(cause);
        }),
    };
  }

  private accept(name: string, start: TransportStart<Message>): boolean {
    const { watchdogs, settings } = this.transport;
    const { maxConnections, maxHandshakes } = settings.limits;
    if (!this.self.alive || this.stopping) return false;
    if (watchdogs.size >= maxConnections) {
      this.warn(`A connection was refused, because there are ${maxConnections} (maxConnections)`);
      return false;
    }
    this.makeRoom(maxHandshakes);
    this.spawnWatchdog({ name, start });
    return true;
  }

  /** The oldest gives way, so that idle connections cannot lock out a peer that has a CER ready. */
  private makeRoom(maxHandshakes: number): void {
    const { displaced } = this;
    const { handshakes } = this.transport;
    for (const each of displaced) if (!handshakes.has(each)) displaced.delete(each);
    if (handshakes.size - displaced.size < maxHandshakes) return;
    for (const oldest of handshakes) {
      if (displaced.has(oldest)) continue;
      displaced.add(oldest);
      const why = `More than ${maxHandshakes} connections await a CER (maxHandshakes)`;
      return oldest.send({ type: 'peer.refuse', why });
    }
  }
}
