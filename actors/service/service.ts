import type { Packet } from '../../dictionaries/packet.js';
import type { Actor, Behaviour } from '../../supervision/index.js';
import type { WatchdogState } from '../model/events.js';
import type { TransportRef } from '../model/identity.js';
import type { Connection } from '../state/connection.js';
import type { ServiceMessage, ServiceRuntime } from '../state/service-runtime.js';
import { Admission } from './admission.js';

/** Keeps the peer table, decides between connections to one peer, and tells the user what happens. */
export class Service implements Behaviour<ServiceMessage> {
  readonly kind = 'service';
  readonly name: string;
  readonly state = 'running';
  private readonly admission = new Admission();
  /** What the user was last told of each connection that is not down. */
  private readonly reported = new Map<Connection, WatchdogState>();

  constructor(private readonly service: ServiceRuntime) {
    this.name = service.name;
  }

  start(self: Actor<ServiceMessage>): void {
    this.service.actor = self;
  }

  receive(message: ServiceMessage): void {
    switch (message.type) {
      case 'service.event':
        return this.service.emit(message.event);
      case 'service.watchdog':
        return this.report(message.connection, message.from, message.to, message.packet);
      case 'service.transportError':
        return this.noteError(message.transport, message.why);
      case 'service.foundAgent':
        return this.service.cluster?.peerChanged(message.connection);
      case 'service.contend':
        return this.admission.contend(message.claim);
      case 'service.admit':
        return this.admission.request(message.claim);
      case 'service.defend':
        this.service.cluster?.defend(message.claim);
        return this.admission.defend(message.claim);
      case 'service.yield':
        return this.admission.yield(message.claim);
      case 'service.release':
        return this.admission.release(message.claim);
    }
  }

  /** Having a `shutdown` lets the messages that are already waiting be handled first. */
  shutdown(self: Actor<ServiceMessage>): void {
    self.exit({ type: 'shutdown' });
  }

  /** Every `up` gets its `down`, even if this actor was killed. */
  stop(): void {
    for (const [connection, state] of this.reported) this.report(connection, state, 'down');
  }

  private noteError(ref: TransportRef, why: string): void {
    const transport = this.service.transports.get(ref);
    if (transport) transport.lastError = why;
  }

  private report(connection: Connection, from: WatchdogState, to: WatchdogState, packet?: Packet): void {
    const { service } = this;
    const { peer, applications } = connection;
    const { transport } = peer;
    // A transport that is being removed can outlive the service actor that already reported it down.
    if (from !== 'initial' && from !== 'down' && !this.reported.has(connection)) return;
    if (to === 'down') this.reported.delete(connection);
    else this.reported.set(connection, to);
    if (to === 'okay') {
      service.peers.add(connection);
      service.cluster?.peerUp(connection);
      for (const { state } of applications) state.peerUp(peer);
      service.log.info('A peer is up', { peer: peer.host, actor: peer.ref });
      service.waiters.offer(connection);
    } else if (from === 'okay') {
      service.peers.delete(connection);
      service.cluster?.peerDown(connection);
      for (const { state } of applications) state.peerDown(peer);
    }
    service.emit({ type: 'watchdog', transport, peer, from, to });
    if (to === 'okay') service.emit({ type: 'up', transport, peer, packet });
    else if (from === 'okay') service.emit({ type: 'down', transport, peer });
  }
}
