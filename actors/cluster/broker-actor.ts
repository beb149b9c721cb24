import { messageOf } from '../../dictionaries/error.js';
import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import type { Log } from '../util/log.js';
import type { Broker, Cluster } from './broker.js';
import type { BrokerMessage, BrokerStatus } from './broker-status.js';

const SHORTEST_PAUSE = 100;
const LONGEST_PAUSE = 2000;
/** A connection that lasts this long starts the pauses afresh. */
const STEADY = 10_000;

/** Connects, and keeps connecting. An outage is expected, so it never counts toward restart intensity. */
export class BrokerActor implements Behaviour<BrokerMessage> {
  readonly kind = 'broker';
  readonly name: string;
  private pause = SHORTEST_PAUSE;
  private connectedAt = 0;
  private stopping = false;

  constructor(
    private readonly config: Cluster,
    private readonly status: BrokerStatus,
    private readonly log: Log,
  ) {
    this.name = config.node;
  }

  get state(): string {
    return this.status.broker ? 'connected' : 'connecting';
  }

  start(self: Actor<BrokerMessage>): void {
    this.status.actor = self;
    self.send({ type: 'broker.connect' });
  }

  receive(message: BrokerMessage, self: Actor<BrokerMessage>): void {
    if (this.stopping) return;
    if (message.type === 'broker.connect') this.connect(self);
    else if (message.broker === this.status.broker) {
      message.broker.close();
      if (self.system.now - this.connectedAt >= STEADY) this.pause = SHORTEST_PAUSE;
      this.failed(message.cause ?? 'The connection closed', self);
    }
  }

  shutdown(self: Actor<BrokerMessage>): void {
    this.stopping = true;
    self.when(this.status.broker?.close() ?? Promise.resolve(), () => self.exit(SHUTDOWN));
  }

  stop(): void {
    this.status.broker?.close();
    this.change(undefined, "The broker's actor has ended");
  }

  private connect(self: Actor<BrokerMessage>): void {
    const connected = (broker: Broker): void => {
      if (!self.alive) return void broker.close();
      this.connectedAt = self.system.now;
      broker.closed.then((cause) => self.send({ type: 'broker.lost', broker, cause }));
      this.log.info('The broker is connected', { node: this.name });
      this.change(broker, undefined);
    };
    this.config
      .connect(self.system.clock)
      .then(connected, (cause: unknown) => self.post(() => this.failed(cause, self)));
  }

  private change(broker: Broker | undefined, outage: string | undefined): void {
    const { status } = this;
    status.broker = broker;
    status.outage = outage;
    for (const subscriber of status.subscribers) subscriber.send({ type: 'cluster.review' });
  }

  private failed(cause: unknown, self: Actor<BrokerMessage>): void {
    const why = messageOf(cause);
    if (why !== this.status.outage) this.log.warn('The broker is unavailable', { node: this.name, why });
    this.change(undefined, why);
    self.after(Math.ceil(this.pause * (0.5 + self.system.random() / 2)), { type: 'broker.connect' });
    this.pause = Math.min(2 * this.pause, LONGEST_PAUSE);
  }
}
