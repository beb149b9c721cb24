import type { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Endpoint, TransportCommand, TransportContext } from '../model/transport.js';
import { plainAddress, showEndpoint } from './addresses.js';
import type { SentListener } from './message-callback.js';
import { DEFAULT_HOST } from './socket-options.js';
import { type ReaderMessage, SocketReader } from './socket-reader.js';
import { SocketWriter, type WriterMessage } from './socket-writer.js';
import type { TcpOptions } from './tcp-options.js';
import { acceptTls, connectTls, type HandshakeListener } from './tls.js';
import type { TlsOptions } from './tls-options.js';

export type TcpMessage = ReaderMessage | WriterMessage;

const DEFAULT_FRAGMENT_TIMER = 1000;
const NOTHING = Buffer.alloc(0);

/** The transport actor of one TCP connection, with or without TLS. */
export class TcpConnection {
  private readonly reader: SocketReader;
  private readonly writer: SocketWriter;
  /** The TLS socket, once there is one. */
  private socket: Socket;
  private remote: Endpoint = { address: '' };
  private shakingHands = false;
  private closing = false;

  constructor(
    private readonly self: TransportContext<TcpMessage>,
    private readonly plain: Socket,
    private readonly options: TcpOptions,
    onSent: SentListener | undefined,
  ) {
    const { fragmentTimer = DEFAULT_FRAGMENT_TIMER, inbandTls } = options;
    this.socket = plain;
    this.reader = new SocketReader(self, fragmentTimer, inbandTls !== undefined);
    this.writer = new SocketWriter(self, onSent);
    self.onExit(() => {
      // RFC 6733 2.1: a stream that cannot be parsed is reset, not closed.
      // Not once a FIN is on its way, from TLS either: the reset would fail and leak the descriptor.
      if (this.reader.lostStep && this.socket.writable && plain.writable) plain.resetAndDestroy();
      this.socket.destroy();
      plain.destroy();
    });
    plain.on(
      'error',
      self.guard((error: Error) => this.end(error)),
    );
    // TLS closes the plain socket before it says why, and has bytes left to give after that.
    plain.on(
      'close',
      self.guard(() => this.shakingHands || this.socket !== plain || this.end()),
    );
    if (self.role === 'connect')
      plain.once(
        'connect',
        self.guard(() => this.established()),
      );
    else this.established();
  }

  readonly receive = (message: TransportCommand | TcpMessage): void => {
    switch (message.type) {
      case 'diameter.send':
        if (message.message && !this.closing) this.writer.write(message.message, message.transportData);
        return;
      case 'tcp.read':
        return this.reader.read();
      case 'tcp.flush':
        return this.writer.flush();
      case 'tcp.written':
        return this.writer.report();
      case 'tcp.fragmentTimer':
        return this.reader.fragmentTimeout();
      case 'diameter.pause':
        return this.reader.pause(true);
      case 'diameter.resume':
        return this.reader.pause(false);
      case 'diameter.tls':
        return message.upgrade ? this.upgrade() : this.reader.release();
      case 'diameter.close':
        return this.close();
    }
  };

  private established(): void {
    const { self, plain, options } = this;
    const { localAddress, localPort, remoteAddress, remotePort } = plain;
    if (!localAddress || !remoteAddress) return self.exit(new Error('The connection was reset as it opened'));
    const local = { address: plainAddress(localAddress), port: localPort };
    const remote = { address: plainAddress(remoteAddress), port: remotePort };
    this.remote = remote;
    const announce = (certificate?: X509Certificate): void => {
      const secure = options.tls !== undefined;
      const localAddresses = [local.address];
      self.parent.send({ type: 'diameter.connected', local, remote, localAddresses, secure, certificate });
    };
    if (options.tls) return this.shakeHands(options.tls, announce);
    announce();
    this.use(plain);
  }

  private upgrade(): void {
    const { self, plain } = this;
    const { inbandTls } = this.options;
    if (!inbandTls) return self.exit(new Error('Inband-Security-Id chose TLS, but tcp() has no inbandTls'));
    this.writer.detach();
    plain.allowHalfOpen = false;
    // The CEA must be out, in clear, before TLS takes the socket.
    const written = self.guard((error?: Error | null) => {
      if (error) return self.exit(error);
      this.reader.detach();
      this.shakeHands(inbandTls, (certificate) => self.parent.send({ type: 'diameter.tls', certificate }));
    });
    plain.write(NOTHING, written);
  }

  private shakeHands(tls: TlsOptions, announce: (certificate: X509Certificate | undefined) => void): void {
    const { self, plain } = this;
    if (plain.destroyed || plain.readableEnded)
      return self.exit(new Error('The peer closed before TLS began'));
    this.shakingHands = true;
    const listener: HandshakeListener = {
      failed: self.guard((reason, cause) =>
        this.end(new Error(`TLS with ${showEndpoint(this.remote)} failed: ${reason}`, { cause })),
      ),
      secured: self.guard(({ socket, certificate }) => {
        this.shakingHands = false;
        announce(certificate);
        this.use(socket);
        const exit = self.guard(() => this.end());
        if (socket.closed) exit();
        else socket.on('close', exit);
      }),
    };
    if (self.role === 'accept') acceptTls(plain, tls, listener);
    else connectTls(plain, tls, this.options.host ?? DEFAULT_HOST, listener);
  }

  private use(socket: Socket): void {
    this.socket = socket;
    // Set only now, so that a FIN in the middle of a TLS handshake still closes the socket.
    socket.allowHalfOpen = true;
    socket.once(
      'end',
      this.self.guard(() => {
        if (socket.allowHalfOpen) this.reader.finish(() => this.self.parent.send({ type: 'diameter.eof' }));
      }),
    );
    this.reader.attach(socket);
    this.writer.attach(socket);
  }

  /** The socket is gone, but what it read last still counts. */
  private end(cause?: Error): void {
    this.reader.finish(() => this.self.exit(cause));
  }

  private close(): void {
    if (this.shakingHands) return this.self.exit();
    this.closing = true;
    this.writer.flush();
    this.reader.discard();
    this.socket.end();
  }
}
