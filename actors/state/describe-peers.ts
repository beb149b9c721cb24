import { quote } from '../util/log.js';
import type { ServiceRuntime } from './service-runtime.js';
import type { TransportRuntime } from './transport-runtime.js';

const MOST_TRANSPORTS = 5;

/** What state a service's connections are in and what last went wrong, for an error's message. */
export function describePeers(service: ServiceRuntime): string {
  const local = describeTransports(service);
  return service.cluster ? `${service.cluster.describe()} ${local}` : local;
}

/** Whether no peer is up yet, and a first attempt to connect is under way. */
export function isStarting({ peers, transports }: ServiceRuntime): boolean {
  if (peers.size > 0) return false;
  return [...transports.values()].some(
    ({ census, lastError }) => census.initial > 0 && lastError === undefined,
  );
}

function describeTransports(service: ServiceRuntime): string {
  const { transports } = service;
  if (transports.size === 0) return `Service ${quote(service.name)} has no transports; call addTransport.`;
  const sentences: string[] = [];
  for (const transport of transports.values()) {
    if (sentences.push(describeTransport(transport)) === MOST_TRANSPORTS) break;
  }
  if (transports.size > MOST_TRANSPORTS)
    sentences.push(`There are ${transports.size - MOST_TRANSPORTS} more.`);
  return sentences.join(' ');
}

function describeTransport({ ref, settings, census, lastError }: TransportRuntime): string {
  const names = settings.alternatives.map(({ transport }) => transport.name).join(', then ');
  const states = Object.entries(census)
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${count} ${state}`);
  const error = lastError === undefined ? '' : `; last error: ${lastError}`;
  return `Transport ${ref.id} (${ref.type} ${names}): ${states.join(', ') || 'no connections'}${error}.`;
}
