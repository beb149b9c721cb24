import { DiameterError } from '../../dictionaries/error.js';
import type { ServiceEvent, ServiceListener } from '../model/events.js';
import type { TransportRef } from '../model/identity.js';
import type { UntypedServiceOptions } from '../model/service-options.js';
import type { TransportOptions } from '../model/transport-options.js';
import type { ClusterService } from '../state/cluster-hooks.js';
import { placerIn } from '../state/placer.js';
import type { ServiceHost } from '../state/service-runtime.js';
import { ServiceRuntime } from '../state/service-runtime.js';
import { type TransportConfig, TransportRuntime } from '../state/transport-runtime.js';
import { quote, runLogged } from '../util/log.js';
import type { DiameterNode } from './node.js';

/** The services, transports and subscribers that the user asked for. The config actor acts on changes. */
export class Registry implements ServiceHost {
  readonly services = new Map<string, ServiceRuntime>();
  /** With our own copy of each one's options, since `ref.options` is the user's object. */
  readonly transports = new Map<TransportConfig, TransportOptions>();
  /** Each list is replaced, never changed, so a listener may unsubscribe while it is being called. */
  private readonly subscribers = new Map<string, readonly ServiceListener[]>();
  private lastTransportId = 0;

  constructor(private readonly node: DiameterNode) {}

  async startService(name: string, options: UntypedServiceOptions): Promise<ServiceRuntime> {
    for (let old = this.services.get(name); old; old = this.services.get(name)) {
      this.node.checkRunning();
      if (old.phase === 'running') {
        throw new DiameterError('already_started', `Service ${quote(name)} is already running`);
      }
      await old.stopped.promise;
    }
    this.node.checkRunning();
    const service = new ServiceRuntime(this.node, this, name, options);
    placerIn(options.spawnOpt)?.check(service);
    const transports = [...this.transports]
      .filter(([ref]) => ref.service === name)
      .map(([ref, copy]) => transportOf(service, ref, copy));
    for (const transport of transports) service.transports.set(transport.ref, transport);
    this.services.set(name, service);
    this.node.tellConfig({ type: 'config.service', service });
    try {
      await service.started.promise;
      await Promise.all(transports.map(readyUnlessRemoved));
    } catch (error) {
      await this.stopService(service);
      throw error;
    }
    return service;
  }

  stopService(service: ServiceRuntime, drain?: number): Promise<void> {
    service.beginStop({ reason: 'service', drain });
    this.node.tellConfig({ type: 'config.service', service });
    return service.stopped.promise;
  }

  async addTransport(name: string, options: TransportOptions, copy: TransportOptions): Promise<TransportRef> {
    this.node.checkRunning();
    const type = options.listen ? 'listen' : 'connect';
    const ref: TransportConfig = {
      id: ++this.lastTransportId,
      service: name,
      type,
      options,
      address: undefined,
    };
    const service = this.services.get(name);
    const transport = service?.phase === 'running' ? transportOf(service, ref, copy) : undefined;
    this.transports.set(ref, copy);
    if (!service || !transport) return ref;
    service.transports.set(ref, transport);
    this.node.tellConfig({ type: 'config.transport', service, transport });
    try {
      await transport.ready.promise;
    } catch (error) {
      await this.removeTransport(ref);
      throw error;
    }
    return ref;
  }

  async removeTransport(ref: TransportRef, drain?: number): Promise<void> {
    this.transports.delete(ref);
    const service = this.services.get(ref.service);
    const transport = service?.transports.get(ref);
    if (!service || !transport) return;
    if (!transport.removed) transport.removalDrain = drain;
    transport.removed = true;
    this.node.tellConfig({ type: 'config.transport', service, transport });
    await transport.gone.promise;
  }

  transportsOf(name: string): TransportConfig[] {
    return [...this.transports.keys()].filter((ref) => ref.service === name);
  }

  subscribe(name: string, listener: ServiceListener): void {
    const listeners = this.subscribers.get(name) ?? [];
    if (!listeners.includes(listener)) this.subscribers.set(name, [...listeners, listener]);
  }

  unsubscribe(name: string, listener: ServiceListener): void {
    const rest = this.subscribers.get(name)?.filter((other) => other !== listener);
    if (rest?.length) this.subscribers.set(name, rest);
    else this.subscribers.delete(name);
  }

  publish(event: ServiceEvent): void {
    for (const listener of this.subscribers.get(event.service) ?? []) {
      runLogged(this.node.log, 'An event listener failed', () => listener(event), { service: event.service });
    }
  }

  joinCluster(service: ServiceRuntime): ClusterService | undefined {
    return this.node.cluster?.join(service);
  }

  forget(name: string): void {
    this.services.delete(name);
  }

  clear(): void {
    this.transports.clear();
    this.subscribers.clear();
  }
}

function transportOf(
  service: ServiceRuntime,
  ref: TransportConfig,
  options: TransportOptions,
): TransportRuntime {
  placerIn(options.spawnOpt)?.check(service);
  return new TransportRuntime(service, ref, options);
}

async function readyUnlessRemoved(transport: TransportRuntime): Promise<void> {
  try {
    await transport.ready.promise;
  } catch (error) {
    if (!transport.removed) throw error;
  }
}
