import { setTimeout as sleep } from 'node:timers/promises';
import { tcp } from 'diameter-actors';
import { vi } from 'vitest';
import { eventsOf } from '../support/events.js';
import { cca, ccr, identity, testNode } from '../support/network.js';

export const host = '127.0.0.1';

export const until = <T>(condition: () => T) => vi.waitUntil(condition, { timeout: 30_000, interval: 5 });

/** Waits until `measure` has given the same value for a while, and returns that. */
export async function steady(measure: () => number) {
  for (let last = measure(); ; last = measure()) {
    await sleep(200);
    if (measure() === last) return last;
  }
}

/** A test node whose services use TCP on loopback. */
export function sockets(options = {}) {
  const node = testNode(options);

  async function service(origin: string, handler: any = cca, serviceOptions: any = {}) {
    const started = await node.service(
      origin,
      { handleRequest: { CCR: (request) => handler(request) } },
      {
        dpaTimeout: 100,
        ...serviceOptions,
        capabilities: { ...identity(origin), ...serviceOptions.capabilities },
      },
    );
    const event = (type: string) => until(() => eventsOf(started, type)[0]);
    const connection = () => started.info().connections[0];
    return Object.assign(started, { event, connection });
  }

  /** `ocs.example.net`, listening on a free TCP port. */
  async function server(tcpOptions = {}, transportOptions = {}, handler: any = cca) {
    const ocs = await service('ocs.example.net', handler);
    const listener = await ocs.addTransport({
      listen: tcp({ host, port: 0, ...tcpOptions }),
      ...transportOptions,
    });
    return Object.assign(ocs, { listener, port: listener.address.port });
  }

  /** `pgw.example.com`, dialling a TCP port. */
  async function client(port: number, tcpOptions = {}, transportOptions = {}, handler: any = cca) {
    const pgw = await service('pgw.example.com', handler);
    await pgw.addTransport({ connect: tcp({ host, port, ...tcpOptions }), ...transportOptions });
    return pgw;
  }

  return { ...node, service, server, client };
}

export const resultOf = async (service: any, more = {}, options = {}) =>
  (await service.call('cc', 'CCR', ccr(more), options)).msg['Result-Code'];

/** An AVP that makes a message about `bytes` longer. */
export const padding = (bytes: number) => ({ AVP: [{ code: 99_999, data: Buffer.alloc(bytes, 7) }] });

/** Transport options that advertise these Inband-Security-Ids. */
export const offering = (...ids: number[]) => ({ capabilities: { 'Inband-Security-Id': ids } });
