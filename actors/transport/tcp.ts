import { once } from 'node:events';
import net from 'node:net';
import type { Capabilities } from '../model/capabilities.js';
import { offersTls } from '../model/capabilities.js';
import type { ListenContext, Listening, Transport, TransportStart } from '../model/transport.js';
import { snapshot } from '../util/snapshot.js';
import { acceptFilter, ownAddresses, plainAddress, showEndpoint } from './addresses.js';
import { defineTransport } from './define.js';
import { tolerantLookup } from './lookup.js';
import { withMessageCallback } from './message-callback.js';
import { DEFAULT_HOST, DIAMETER_PORT, TLS_PORT } from './socket-options.js';
import type { StreamMessage, StreamSettings } from './stream-connection.js';
import { serveTcp } from './tcp-connection.js';
import { checkTcpOptions, checkTcpRole, type TcpOptions } from './tcp-options.js';
import { Credentials } from './tls-credentials.js';

type Settings = TcpOptions & StreamSettings & { port: number; noDelay: boolean };

/** A transport over TCP, with or without TLS. */
export function tcp(options: TcpOptions = {}): Transport {
  checkTcpOptions(options);
  const { host, tls, port = tls ? TLS_PORT : DIAMETER_PORT, noDelay = true } = options;
  const copy = snapshot({ ...options, port, noDelay });
  const secured = copy.tls ?? copy.inbandTls;
  const credentials = secured && new Credentials(secured, tls ? 'tcp.tls' : 'tcp.inbandTls');
  const settings = { ...copy, credentials, inband: copy.inbandTls !== undefined };
  return defineTransport<StreamMessage>({
    ...credentials?.handle,
    name: nameOf(settings, host ?? '*', port),
    check: (role) => checkTcpRole(settings, role),
    connect: (self) => {
      if (credentials) self.onExit(credentials.watchExpiry((problem) => self.warn(problem)));
      return serve(dial(settings, self.capabilities), settings)(self);
    },
    listen: (context) => listen(settings, context),
  });
}

const nameOf = ({ tls }: Settings, address: string, port: number | undefined): string =>
  `${tls ? 'tls' : 'tcp'} ${showEndpoint({ address, port })}`;

function serve(socket: net.Socket, settings: Settings): TransportStart<StreamMessage> {
  return withMessageCallback<StreamMessage>(settings.messageCb, (self, onSent) =>
    serveTcp(self, socket, settings, onSent),
  );
}

/** Otherwise the connection would stay in clear, and nobody would be told. */
function requireTlsOffer({ inbandTls }: Settings, capabilities: Capabilities): void {
  if (inbandTls && !offersTls(capabilities))
    throw new Error("inbandTls needs capabilities: { 'Inband-Security-Id': [1] }, or [0, 1] to allow clear");
}

function dial(settings: Settings, capabilities: Capabilities): net.Socket {
  requireTlsOffer(settings, capabilities);
  const {
    host = DEFAULT_HOST,
    port,
    localPort,
    noDelay,
    keepAlive,
    keepAliveInitialDelay,
    lookup,
  } = settings;
  const wanted = net.isIP(host) || settings.family;
  const localAddress =
    settings.localAddress ?? ownAddresses(capabilities).find((each) => !wanted || net.isIP(each) === wanted);
  const family = localAddress ? net.isIP(localAddress) : settings.family;
  const tuning = { noDelay, keepAlive, keepAliveInitialDelay };
  return net.connect({
    host,
    port,
    localAddress,
    localPort,
    family,
    lookup: lookup && tolerantLookup(lookup),
    ...tuning,
  });
}

function defaultListenHost({ ipv6Only }: Settings, capabilities: Capabilities): string | undefined {
  const own = ownAddresses(capabilities);
  // Node 20 ignores ipv6Only unless it is given a host.
  return ipv6Only ? (own.find(net.isIPv6) ?? '::') : own[0];
}

async function listen(settings: Settings, context: ListenContext): Promise<Listening> {
  requireTlsOffer(settings, context.capabilities);
  const { port, backlog, ipv6Only, noDelay, keepAlive, keepAliveInitialDelay } = settings;
  const accepts = acceptFilter(settings.accept);
  const server = net.createServer({ noDelay, keepAlive, keepAliveInitialDelay }, (socket) => {
    socket.on('error', () => {});
    if (!socket.remoteAddress) return void socket.destroy();
    const address = plainAddress(socket.remoteAddress);
    if (!accepts(address)) {
      context.warn(`A connection from ${address} was refused (accept)`);
      return void socket.resetAndDestroy();
    }
    const name = nameOf(settings, address, socket.remotePort);
    if (!context.accept(serve(socket, settings), name)) socket.destroy();
  });
  const host = settings.host ?? defaultListenHost(settings, context.capabilities);
  server.listen({ host, port: port || (context.previous?.port ?? 0), backlog, ipv6Only });
  await once(server, 'listening');
  // A failed accept leaves the listener open.
  server.on('error', (error) => context.warn(error));
  const bound = server.address();
  const unwatch = settings.credentials?.watchExpiry((problem) => context.warn(problem));
  return {
    address: bound && typeof bound === 'object' ? { address: bound.address, port: bound.port } : undefined,
    close() {
      unwatch?.();
      server.close();
    },
  };
}
