/** Runs a transport's actors with no Diameter stack above them, so that a check can play the parent. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ChannelMessage } from '../../actors/model/messages.js';
import type {
  Endpoint,
  Listening,
  Transport,
  TransportCommand,
  TransportEvent,
  TransportStart,
} from '../../actors/model/transport.js';
import { isRequest } from '../../actors/model/wire.js';
import { advertise } from '../../actors/state/advertise.js';
import { ChannelActor } from '../../actors/transport/channel-actor.js';
import { messageOf } from '../../dictionaries/error.js';
import { type Actor, ActorSystem, causeOf, isCrash, type Message } from '../../supervision/index.js';

/** The transport under test, as a listener and as a dialler. */
export interface TransportPair {
  /** Listens on an address that is free. */
  readonly listen: Transport;
  /** Gives a transport that dials the address that the listener reported. */
  connect(address: Endpoint | undefined): Transport;
}

export const MAX_MESSAGE_LENGTH = 2 ** 18;

const capabilities = advertise(
  { 'Origin-Host': 'conformance.example.net', 'Origin-Realm': 'example.net' },
  [],
);

/** @internal One transport actor, and what it has told its parent. */
export class End {
  readonly received: Buffer[] = [];
  readonly oversize: number[] = [];
  connections = 0;
  backlog = 0;
  readonly actor: Actor<ChannelMessage>;
  private wantsAcks = false;

  constructor(system: ActorSystem, name: string, role: 'connect' | 'accept', start: TransportStart<Message>) {
    const lengths = { maxCapxLength: MAX_MESSAGE_LENGTH, incomingMaxlen: MAX_MESSAGE_LENGTH };
    const deliver = (event: TransportEvent): void => this.hear(event);
    this.actor = system.spawn(
      new ChannelActor({ name, role, capabilities, ...lengths, start, deliver, warn() {} }),
    );
  }

  get cause(): unknown {
    return this.actor.exitReason && causeOf(this.actor.exitReason);
  }

  tell(command: TransportCommand): void {
    this.actor.send(command);
  }

  send(messages: readonly Buffer[]): void {
    for (const message of messages) this.tell({ type: 'diameter.send', message });
  }

  private hear(event: TransportEvent): void {
    if (event.type === 'diameter.connected') this.connections++;
    else if (event.type === 'diameter.backlog') this.backlog = event.bytes;
    else if (event.type === 'diameter.oversize') this.oversize.push(event.length);
    else if (event.type === 'diameter.eof') this.tell({ type: 'diameter.close' });
    else if (event.type === 'diameter.ack') this.wantsAcks = true;
    else if (event.type === 'diameter.recv') {
      this.received.push(event.message);
      if (this.wantsAcks && isRequest(event.message)) this.tell({ type: 'diameter.send', message: false });
    }
  }
}

/** @internal A listener and its connections, for the length of one check. */
export class Rig {
  /** Whether the listener is told that there is room. */
  hasRoom = true;
  private readonly system = new ActorSystem();
  private readonly accepted: End[] = [];
  private readonly dialled: End[] = [];
  private listening: Listening | undefined;
  private address: Endpoint | undefined;

  constructor(
    private readonly pair: TransportPair,
    private readonly timeout: number,
  ) {}

  async listen(): Promise<void> {
    const { listen: transport } = this.pair;
    transport.check?.('listen');
    this.listening = await transport.listen?.({
      capabilities,
      previous: this.address,
      accept: (start: TransportStart<Message>) => {
        if (this.hasRoom) this.accepted.push(new End(this.system, transport.name, 'accept', start));
        return this.hasRoom;
      },
      warn() {},
      fail() {},
    });
    if (typeof this.listening?.close !== 'function') throw new TypeError('listen must return { close }');
    this.address ??= this.listening.address;
  }

  async closeListener(): Promise<void> {
    const { listening } = this;
    this.listening = undefined;
    await listening?.close?.();
  }

  dial(): End {
    const transport = this.pair.connect(this.address);
    transport.check?.('connect');
    if (!transport.connect) throw new TypeError(`${transport.name} has no connect`);
    const end = new End(this.system, transport.name, 'connect', transport.connect.bind(transport));
    this.dialled.push(end);
    return end;
  }

  /** Gives the dialling and the accepting end of a new connection. */
  async connect(): Promise<[End, End]> {
    const index = this.accepted.length;
    const dialler = this.dial();
    await this.until('the dialler sent diameter.connected', () => dialler.connections > 0);
    const acceptor = await this.until('the listener called accept', () => this.accepted[index]);
    await this.until('the accepted end sent diameter.connected', () => acceptor.connections > 0);
    return [dialler, acceptor];
  }

  /** Waits for a truthy value. `what` says in the past tense what that means. */
  async until<T>(what: string, condition: () => T | undefined | false): Promise<T> {
    for (const deadline = performance.now() + this.timeout; performance.now() < deadline; await sleep(2)) {
      const value = condition();
      if (value) return value;
    }
    const causes = this.ends
      .filter(({ cause }) => cause)
      .map(({ cause }) => `; an actor ended: ${messageOf(cause)}`);
    throw new Error(`${this.timeout} ms passed before ${what}${causes.join('')}`);
  }

  /** A connection that is lost is no reason to throw, so any crash fails a check. */
  assertNoCrash(): void {
    for (const { actor, cause } of this.ends) {
      if (actor.exitReason?.type !== 'killed' && actor.exitReason && isCrash(actor.exitReason))
        throw new Error(`A transport actor crashed: ${messageOf(cause)}`, { cause });
    }
  }

  async dispose(): Promise<void> {
    this.hasRoom = false;
    for (const { actor } of this.ends) actor.exit();
    await this.closeListener();
  }

  private get ends(): End[] {
    return [...this.dialled, ...this.accepted];
  }
}
