import { lookup } from 'node:dns/promises';
import type { ListenContext, Listening, TransportStart } from '../../model/transport.js';
import { listOf } from '../../util/merge.js';
import { acceptFilter, bindable, ownAddresses, showEndpoint } from '../addresses.js';
import { withMessageCallback } from '../message-callback.js';
import { type EstablishedMessage, establish, type SctpSettings } from './establish.js';
import { SystemError } from './libc.js';
import { SctpSocket } from './socket.js';

const DEFAULT_BACKLOG = 511;
const ACCEPTS_PER_TURN = 64;
/** After EMFILE the association still waits, so watching at once would spin. */
const REST_AFTER_ERROR = 100;

export async function listenSctp(options: SctpSettings, context: ListenContext): Promise<Listening> {
  const { port, backlog = DEFAULT_BACKLOG } = options;
  const hosts = listOf(options.host ?? ownAddresses(context.capabilities));
  const found = await Promise.all(hosts.map(addressesOf));
  const { socket, addresses } = openFor([...new Set(found.flat())]);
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

/** A name may have addresses that this machine lacks, as `localhost` has where IPv6 is off. */
async function addressesOf(host: string): Promise<string[]> {
  const all = (await lookup(host, { all: true })).map(({ address }) => address);
  const own = all.length > 1 ? bindable(all) : all;
  // With none of its own, binding fails with an error that names the address.
  return own.length > 0 ? own : all.slice(0, 1);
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
function acceptFrom(listener: SctpSocket, options: SctpSettings, context: ListenContext): () => void {
  const accepts = acceptFilter(options.accept);
  let rest: NodeJS.Timeout | undefined;
  const acceptOne = (): boolean => {
    const next = listener.accept();
    if (!next) return false;
    const { socket, remote } = next;
    if (!accepts(remote.address)) {
      context.warn(`An association from ${remote.address} was refused (accept)`);
      socket.abort();
    } else if (
      !context.accept(serve(socket, options), `${options.tls ? 'tls/sctp' : 'sctp'} ${showEndpoint(remote)}`)
    )
      socket.abort();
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
  const unwatch = options.credentials?.watchExpiry((problem) => context.warn(problem));
  return () => {
    unwatch?.();
    clearTimeout(rest);
    listener.close();
  };
}

function serve(socket: SctpSocket, options: SctpSettings): TransportStart<EstablishedMessage> {
  return withMessageCallback<EstablishedMessage>(options.messageCb, (self, onSent) => {
    self.onExit(() => socket.close());
    try {
      return establish(self, socket, options, onSent);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      self.exit(error);
      return () => {};
    }
  });
}
