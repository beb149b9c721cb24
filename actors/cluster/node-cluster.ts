import { messageOf } from '../../dictionaries/error.js';
import { type Actor, type Behaviour, type ChildSpec, SHUTDOWN } from '../../supervision/index.js';
import type { ClusterNode } from '../node/cluster-node.js';
import type { DiameterNode } from '../node/node.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Broker, Cluster } from './broker.js';
import { ServiceCluster } from './service-cluster.js';

const SHORTEST_PAUSE = 100;
const LONGEST_PAUSE = 2000;
/** A connection that lasts this long starts the pauses afresh. */
const STEADY = 10_000;

/** The node's one connection to the broker, which all its services use. */
export class NodeCluster implements ClusterNode {
  readonly child: ChildSpec = { id: 'broker', start: () => new BrokerActor(this), shutdown: 1000 };
  readonly listeners = new Set<() => void>();
  broker: Broker | undefined;
  /** Why there is no connection. Undefined while there is one, and during the first attempt. */
  outage: string | undefined;
  actor: Actor<BrokerMessage> | undefined;

  constructor(
    readonly node: DiameterNode,
    readonly config: Cluster,
  ) {}

  join(service: ServiceRuntime): ServiceCluster {
    return new ServiceCluster(this, service);
  }

  /** Gives up on a connection that does not work, for a new one. */
  drop(broker: Broker, cause: unknown): void {
    this.actor?.send({ type: 'broker.lost', broker, cause });
  }

  change(broker: Broker | undefined, outage: string | undefined): void {
    this.broker = broker;
    this.outage = outage;
    for (const listener of this.listeners) listener();
  }
}

type BrokerMessage = { type: 'broker.connect' } | { type: 'broker.lost'; broker: Broker; cause: unknown };

/** Connects, and keeps connecting. An outage is expected, so it never counts toward restart intensity. */
class BrokerActor implements Behaviour<BrokerMessage> {
  readonly kind = 'broker';
  readonly name: string;
  private pause = SHORTEST_PAUSE;
  private connectedAt = 0;
  private stopping = false;

  constructor(private readonly cluster: NodeCluster) {
    this.name = cluster.config.node;
  }

  get state(): string {
    return this.cluster.broker ? 'connected' : 'connecting';
  }

  start(self: Actor<BrokerMessage>): void {
    this.cluster.actor = self;
    self.send({ type: 'broker.connect' });
  }

  receive(message: BrokerMessage, self: Actor<BrokerMessage>): void {
    if (this.stopping) return;
    if (message.type === 'broker.connect') this.connect(self);
    else if (message.broker === this.cluster.broker) {
      message.broker.close();
      if (self.system.now - this.connectedAt >= STEADY) this.pause = SHORTEST_PAUSE;
      this.failed(message.cause ?? 'The connection closed', self);
    }
  }

  shutdown(self: Actor<BrokerMessage>): void {
    this.stopping = true;
    self.when(this.cluster.broker?.close() ?? Promise.resolve(), () => self.exit(SHUTDOWN));
  }

  stop(): void {
    this.cluster.broker?.close();
    this.cluster.change(undefined, "The broker's actor has ended");
  }

  private connect(self: Actor<BrokerMessage>): void {
    const { cluster } = this;
    const connected = (broker: Broker): void => {
      if (!self.alive) return void broker.close();
      this.connectedAt = self.system.now;
      broker.closed.then((cause) => self.send({ type: 'broker.lost', broker, cause }));
      cluster.node.log.info('The broker is connected', { node: this.name });
      cluster.change(broker, undefined);
    };
    cluster.config
      .connect(self.system.clock)
      .then(connected, (cause: unknown) => self.post(() => this.failed(cause, self)));
  }

  private failed(cause: unknown, self: Actor<BrokerMessage>): void {
    const why = messageOf(cause);
    const { cluster } = this;
    if (why !== cluster.outage) cluster.node.log.warn('The broker is unavailable', { node: this.name, why });
    cluster.change(undefined, why);
    self.after(Math.ceil(this.pause * (0.5 + self.system.random() / 2)), { type: 'broker.connect' });
    this.pause = Math.min(2 * this.pause, LONGEST_PAUSE);
  }
}
