import type { X509Certificate } from 'node:crypto';
import type { Duplex } from 'node:stream';
import type { Endpoint, TransportCommand, TransportContext } from '../model/transport.js';
import { showEndpoint } from './addresses.js';
import type { SentListener } from './message-callback.js';
import { DEFAULT_HOST } from './socket-options.js';
import { type ReaderMessage, SocketReader } from './socket-reader.js';
import { SocketWriter, type WriterMessage } from './socket-writer.js';
import { acceptTls, connectTls, type HandshakeListener, likelyRefusal, type Secured } from './tls.js';
import type { Credentials } from './tls-credentials.js';
import type { TlsMaterial } from './tls-material.js';

export type StreamMessage = ReaderMessage | WriterMessage | { type: 'tls.accepted' };

export interface StreamSettings {
  readonly fragmentTimer?: number | undefined;
  readonly credentials?: Credentials | undefined;
  /** Whether TLS waits for capabilities exchange. */
  readonly inband?: boolean | undefined;
  /** The name that was dialled. */
  readonly host?: string | undefined;
}

export interface Ends {
  readonly local?: Endpoint | undefined;
  readonly remote: Endpoint;
  readonly localAddresses?: readonly string[] | undefined;
}

const DEFAULT_FRAGMENT_TIMER = 1000;
/** A peer that refuses our certificate closes within a round trip. A later close has another cause. */
const REFUSAL_WINDOW = 5000;
const NOTHING = Buffer.alloc(0);

const isHangUp = (error: Error): boolean =>
  'code' in error && (error.code === 'ECONNRESET' || error.code === 'EPIPE');

/** Messages over a stream of bytes, with or without TLS: a TCP connection, or a pair of SCTP streams. */
export class StreamConnection {
  private readonly reader: SocketReader;
  private readonly writer: SocketWriter;
  /** The TLS socket, once there is one. */
  private socket: Duplex;
  private remote: Endpoint = { address: '' };
  private shakingHands = false;
  private closing = false;
  /** What a dialler presented, until the peer has shown that it accepts it. */
  private unconfirmed: TlsMaterial | undefined = undefined;

  constructor(
    private readonly self: TransportContext<StreamMessage>,
    private readonly plain: Duplex,
    private readonly settings: StreamSettings,
    onSent: SentListener | undefined,
    reset?: () => void,
  ) {
    const { fragmentTimer = DEFAULT_FRAGMENT_TIMER, inband = false } = settings;
    this.socket = plain;
    this.reader = new SocketReader(self, fragmentTimer, inband);
    this.writer = new SocketWriter(self, onSent);
    self.onExit(() => {
      // RFC 6733 2.1: a stream that cannot be parsed is reset, not closed.
      // Not once a FIN is on its way, from TLS either: the reset would fail and leak the descriptor.
      if (this.reader.lostStep && this.socket.writable && plain.writable) reset?.();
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
  }

  /** Call once the stream is open. */
  begin(ends: Ends): void {
    const { credentials, inband } = this.settings;
    const secure = credentials !== undefined && !inband;
    this.remote = ends.remote;
    const announce = (certificate?: X509Certificate): void =>
      this.self.parent.send({ type: 'diameter.connected', ...ends, secure, certificate });
    if (secure) return this.shakeHands(credentials, announce);
    announce();
    this.use(this.plain);
  }

  readonly receive = (message: TransportCommand | StreamMessage): void => {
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
      case 'tls.accepted':
        this.unconfirmed = undefined;
        return;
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

  private upgrade(): void {
    const { self, plain } = this;
    const { credentials, inband } = this.settings;
    if (!credentials || !inband)
      return self.exit(new Error('Inband-Security-Id chose TLS, but tcp() has no inbandTls'));
    this.writer.detach();
    plain.allowHalfOpen = false;
    // The CEA must be out, in clear, before TLS takes the socket.
    const written = self.guard((error?: Error | null) => {
      if (error) return self.exit(error);
      this.reader.detach();
      this.shakeHands(credentials, (certificate) => self.parent.send({ type: 'diameter.tls', certificate }));
    });
    plain.write(NOTHING, written);
  }

  private shakeHands(
    credentials: Credentials,
    announce: (certificate: X509Certificate | undefined) => void,
  ): void {
    const { self, plain } = this;
    const material = credentials.current;
    if (plain.destroyed || plain.readableEnded)
      return self.exit(new Error('The peer closed before TLS began'));
    this.shakingHands = true;
    const listener: HandshakeListener = {
      failed: self.guard((reason, cause) =>
        this.end(isHangUp(cause) && this.unconfirmed ? cause : this.failure(reason, cause)),
      ),
      secured: self.guard((secured) => {
        const { socket } = secured;
        // OpenSSL has not seen the CRLs of an update during the handshake, nor any if SNICallback gave a context.
        const revoked = credentials.current.revokes(secured.chain);
        if (revoked && material.options.rejectUnauthorized !== false)
          return self.exit(this.failure('its certificate was refused (CERT_REVOKED)'));
        this.shakingHands = false;
        if (!revoked) this.watchRevocation(credentials, secured);
        announce(revoked ? undefined : secured.certificate);
        this.use(socket);
        if (self.role === 'connect') this.awaitVerdict(socket, material);
        const exit = self.guard(() => this.end());
        if (socket.closed) exit();
        else socket.on('close', exit);
      }),
    };
    if (self.role === 'accept') acceptTls(plain, material, listener);
    else connectTls(plain, material, this.settings.host ?? DEFAULT_HOST, listener);
  }

  private watchRevocation(credentials: Credentials, { chain }: Secured): void {
    const check = this.self.guard(() => {
      if (credentials.current.revokes(chain))
        this.self.exit(this.failure('its certificate has been revoked'));
    });
    credentials.onUpdate.add(check);
    this.self.onExit(() => credentials.onUpdate.delete(check));
  }

  private awaitVerdict(socket: Duplex, material: TlsMaterial): void {
    this.unconfirmed = material;
    const timer = this.self.after(REFUSAL_WINDOW, { type: 'tls.accepted' });
    socket.once('data', () => {
      this.unconfirmed = undefined;
      timer.cancel();
    });
  }

  private failure(reason: string, cause?: Error): Error {
    return new Error(`TLS with ${showEndpoint(this.remote)} failed: ${reason}`, { cause });
  }

  private use(socket: Duplex): void {
    this.socket = socket;
    // Set only now, so that a FIN in the middle of a TLS handshake still closes the socket.
    socket.allowHalfOpen = true;
    socket.once(
      'end',
      this.self.guard(() => {
        if (this.unconfirmed) this.end();
        else if (socket.allowHalfOpen)
          this.reader.finish(() => this.self.parent.send({ type: 'diameter.eof' }));
      }),
    );
    this.reader.attach(socket);
    this.writer.attach(socket);
  }

  /** The socket is gone, but what it read last still counts. */
  private end(cause?: Error): void {
    const { unconfirmed } = this;
    const why =
      unconfirmed && (!cause || isHangUp(cause)) ? this.failure(likelyRefusal(unconfirmed), cause) : cause;
    this.reader.finish(() => this.self.exit(why));
  }

  private close(): void {
    if (this.shakingHands) return this.self.exit();
    this.closing = true;
    this.unconfirmed = undefined;
    this.writer.flush();
    this.reader.discard();
    this.socket.end();
  }
}
