/** `service.disconnect` and `service.ready`. */
import { invalid } from '../actors/checks.js';
import { identityKey, type Peer } from '../actors/identity.js';
import { quote } from '../actors/log.js';
import type { DisconnectOptions } from '../actors/options.js';
import type { ServiceRuntime } from '../actors/service/service-runtime.js';
import { watchdogsIn } from './info.js';
import { checkDisconnectOptions, checkPeer } from './options/call.js';

/** @internal */
export async function disconnect(
  service: ServiceRuntime,
  peer: Peer,
  options: DisconnectOptions,
): Promise<void> {
  checkPeer(peer, 'peer');
  checkDisconnectOptions(options, 'options');
  if (peer.node !== undefined)
    invalid(`The connection to ${quote(peer.host)} is on node ${quote(peer.node)}; disconnect it there`);
  if (peer.transport.service !== service.name)
    invalid(
      `${quote(peer.host)} is a peer of service ${quote(peer.transport.service)}, not ${quote(service.name)}`,
    );
  const connection = watchdogsIn(service).find((each) => each.connection?.peer === peer)?.connection;
  if (!connection) return;
  const { drain = connection.transport.settings.drain, cause = 'rebooting' } = options;
  const { self } = connection.owner;
  self.send({ type: 'peer.disconnect', drain, cause });
  await new Promise((resolve) => self.onExit(resolve));
}

/** @internal */
export function isReady(service: ServiceRuntime): boolean {
  if (service.phase !== 'running') return false;
  const transports = [...service.transports.values()].filter(({ removed }) => !removed);
  if (transports.length === 0) return service.cluster?.info().connected ?? false;
  const diallers = transports.filter(({ ref }) => ref.type === 'connect');
  if (transports.some(({ ref, listening }) => ref.type === 'listen' && !listening)) return false;
  if (diallers.length === 0) return true;
  // Where both ends dial, the election may have kept the connection that the peer made.
  const named = diallers.map(({ settings }) => settings.peerHost && identityKey(settings.peerHost));
  for (const { usable, peer, hostKey } of service.peers.all()) {
    if (usable && (peer.transport.type === 'connect' || named.includes(hostKey))) return true;
  }
  return false;
}
