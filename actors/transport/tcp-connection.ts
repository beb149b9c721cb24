import type { Socket } from 'node:net';
import type { TransportContext } from '../model/transport.js';
import { plainAddress } from './addresses.js';
import type { SentListener } from './message-callback.js';
import { StreamConnection, type StreamMessage, type StreamSettings } from './stream-connection.js';

/** Starts the transport actor of one TCP connection, with or without TLS. */
export function serveTcp(
  self: TransportContext<StreamMessage>,
  socket: Socket,
  settings: StreamSettings,
  onSent: SentListener | undefined,
): StreamConnection['receive'] {
  const connection = new StreamConnection(self, socket, settings, onSent, () => socket.resetAndDestroy());
  const established = (): void => {
    const { localAddress, localPort, remoteAddress, remotePort } = socket;
    if (!localAddress || !remoteAddress) return self.exit(new Error('The connection was reset as it opened'));
    const local = { address: plainAddress(localAddress), port: localPort };
    const remote = { address: plainAddress(remoteAddress), port: remotePort };
    connection.begin({ local, remote, localAddresses: [local.address] });
  };
  if (self.role === 'connect') socket.once('connect', self.guard(established));
  else established();
  return connection.receive;
}
