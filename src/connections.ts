/** `service.disconnect` and `service.ready`. */

import type { DisconnectOptions } from '../actors/model/disconnect-options.js';
import { identityKey, type Peer } from '../actors/model/identity.js';
import type { ServiceRuntime } from '../actors/state/service-runtime.js';
import { invalid } from '../actors/util/checks.js';
import { quote } from '../actors/util/log.js';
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
  const { peerActor } = connection;
  peerActor.send({ type: 'peer.disconnect', drain, cause });
  await new Promise((resolve) => peerActor.onExit(resolve));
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
