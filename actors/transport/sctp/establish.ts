import type { TransportCommand, TransportContext } from '../../model/transport.js';
import type { SentListener } from '../message-callback.js';
import type { Credentials } from '../tls-credentials.js';
import { Association } from './association.js';
import type { SctpOptions } from './options.js';
import type { SctpSocket } from './socket.js';
import { TlsAssociation, type TlsAssociationMessage } from './tls-association.js';

export type SctpSettings = SctpOptions & {
  readonly port: number;
  readonly credentials: Credentials | undefined;
};
export type EstablishedMessage = TlsAssociationMessage;
export type Established = (message: TransportCommand | EstablishedMessage) => void;

/** Serves an association that has just opened, with or without TLS. `host` is the name that was dialled. */
export function establish(
  self: TransportContext<EstablishedMessage>,
  socket: SctpSocket,
  settings: SctpSettings,
  onSent: SentListener | undefined,
  host?: string,
): Established {
  const { credentials } = settings;
  if (credentials) {
    const secure = new TlsAssociation(self, socket, settings, { credentials, host }, onSent);
    return (message) => secure.receive(message);
  }
  const clear = new Association(self, socket, settings, onSent);
  return (message) => {
    if (message.type !== 'sctp.stream') clear.receive(message);
  };
}
