import { lookup } from 'node:dns/promises';
import type { ListenContext, Listening, TransportStart } from '../../model/transport.js';
import { listOf } from '../../util/merge.js';
import { acceptFilter, ownAddresses, showEndpoint } from '../addresses.js';
import { withMessageCallback } from '../message-callback.js';
import { DIAMETER_PORT } from '../socket-options.js';
import { Association, type AssociationMessage } from './association.js';
import { SystemError } from './libc.js';
import type { SctpOptions } from './options.js';
import { SctpSocket } from './socket.js';

const DEFAULT_BACKLOG = 511;
const ACCEPTS_PER_TURN = 64;
/** After EMFILE the association still waits, so watching at once would spin. */
const REST_AFTER_ERROR = 100;

export async function listenSctp(options: SctpOptions, context: ListenContext): Promise<Listening> {
  const { port = DIAMETER_PORT, backlog = DEFAULT_BACKLOG } = options;
  const hosts = listOf(options.host ?? ownAddresses(context.capabilities));
  const found = await Promise.all(hosts.map(async (host) => (await lookup(host)).address));
  const { socket, addresses } = openFor([...new Set(found)]);
  try {
    socket.configure(options);
    socket.bind(addresses, port || (context.previous?.port ?? 0));
    const address = { address: addresses[0] ?? '', port: socket.listen(backlog) };
    return { address, close: acceptFrom(socket, options, context) };
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** With no address given it takes them all, IPv6 too where the kernel has that. */
function openFor(addresses: string[]): { socket: SctpSocket; addresses: string[] } {
  if (addresses.length > 0) return { socket: SctpSocket.open(addresses), addresses };
  try {
    return openFor(['::']);
  } catch {
    return openFor(['0.0.0.0']);
  }
}

/** Returns the function that closes the listener. */
function acceptFrom(listener: SctpSocket, options: SctpOptions, context: ListenContext): () => void {
  const accepts = acceptFilter(options.accept);
  let rest: NodeJS.Timeout | undefined;
  const acceptOne = (): boolean => {
    const next = listener.accept();
    if (!next) return false;
    const { socket, remote } = next;
    if (!accepts(remote.address)) {
      context.warn(`An association from ${remote.address} was refused (accept)`);
      socket.abort();
    } else if (!context.accept(serve(socket, options), `sctp ${showEndpoint(remote)}`)) socket.abort();
    return true;
  };
  listener.onReady = () => {
    try {
      for (let count = 0; count < ACCEPTS_PER_TURN && acceptOne(); ) count++;
      listener.watch(true, false);
    } catch (error) {
      context.warn(error);
      listener.watch(false, false);
      rest = setTimeout(() => listener.watch(true, false), REST_AFTER_ERROR);
    }
  };
  listener.watch(true, false);
  return () => {
    clearTimeout(rest);
    listener.close();
  };
}

function serve(socket: SctpSocket, options: SctpOptions): TransportStart<AssociationMessage> {
  return withMessageCallback<AssociationMessage>(options.messageCb, (self, onSent) => {
    self.onExit(() => socket.close());
    try {
      const association = new Association(self, socket, options, onSent);
      return (message) => association.receive(message);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      self.exit(error);
      return () => {};
    }
  });
}
