/** TLS over a connected socket, whether at once or after capabilities exchange. */
import type { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import { isThenable } from '../util/awaitable.js';
import { overlay } from '../util/merge.js';
import { asError, shielded } from './shielded.js';
import { reasonOf, type TlsOptions } from './tls-options.js';

/** The peer actor times the handshake. Node's own limit, of two minutes, cannot be turned off. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** A finished handshake. `certificate` is the peer's, if it was verified. */
export interface Secured {
  readonly socket: tls.TLSSocket;
  readonly certificate: X509Certificate | undefined;
}

/** Hears how a handshake ends. Destroying the plain socket abandons it. */
export interface HandshakeListener {
  secured(result: Secured): void;
  failed(reason: string, cause: Error): void;
}

/** Shakes hands as the client. The server's certificate must name `servername`, or else `host`. */
export function connectTls(
  plain: Socket,
  options: TlsOptions,
  host: string,
  listener: HandshakeListener,
): void {
  const name = options.servername ?? host;
  const socket = tls.connect({
    ...overlay<TlsOptions>({ rejectUnauthorized: true }, options),
    socket: plain,
    host: name,
    // RFC 6066 3 allows no address in SNI. Node then checks the certificate against `host`.
    servername: isIP(name) ? undefined : name,
    checkServerIdentity: strictIdentityCheck(options.checkServerIdentity ?? tls.checkServerIdentity),
  });
  const fail = (error: Error): void => listener.failed(reasonOf(error), error);
  // If the peer's FIN was read before TLS took the socket, there is no error, only this.
  const hungUp = (): void => fail(new Error('the peer closed in the handshake'));
  socket.on('error', fail).once('close', hungUp);
  socket.once('secureConnect', () => {
    const result = resultOf(socket);
    socket.off('close', hungUp).on('secureConnect', () => keepCertificate(result));
    listener.secured(result);
  });
}

/** `disableRenegotiation` does nothing on a client, and the stack has examined only the first certificate. */
function keepCertificate({ socket, certificate }: Secured): void {
  if (!certificate || socket.isSessionReused()) return;
  if (socket.getPeerX509Certificate()?.fingerprint256 !== certificate.fingerprint256)
    socket.destroy(new Error('it renegotiated with another certificate'));
}

/** Shakes hands as the server. Only a `tls.Server` verifies clients, so each connection gets one. */
export function acceptTls(plain: Socket, options: TlsOptions, listener: HandshakeListener): void {
  const server = tls.createServer({
    ...overlay<TlsOptions>({ requestCert: true, rejectUnauthorized: true }, options),
    SNICallback: shieldedSni(options.SNICallback),
    handshakeTimeout: LONGEST_TIMEOUT,
  });
  server.on('tlsClientError', (error, { authorizationError }) => {
    // Node reports a certificate that it refused as a hang-up.
    const reason = authorizationError
      ? `its certificate was refused (${authorizationError})`
      : reasonOf(error);
    listener.failed(reason, error);
  });
  server.on('secureConnection', (socket) => {
    socket.on('error', (error) => listener.failed(reasonOf(error), error));
    // A second handshake could bring a certificate that nobody has examined.
    socket.disableRenegotiation();
    listener.secured(resultOf(socket));
  });
  server.emit('connection', plain);
}

function resultOf(socket: tls.TLSSocket): Secured {
  return { socket, certificate: socket.authorized ? socket.getPeerX509Certificate() : undefined };
}

/** Node lets a throw from this function end the process, and takes `false` for consent. */
function strictIdentityCheck(check: typeof tls.checkServerIdentity): typeof tls.checkServerIdentity {
  return (name, certificate) => {
    try {
      const verdict: unknown = check(name, certificate);
      if (verdict === undefined || verdict === null) return undefined;
      if (verdict instanceof Error) return verdict;
      if (isThenable(verdict)) verdict.then(undefined, () => {});
      return new TypeError('checkServerIdentity must return undefined or an Error, at once');
    } catch (thrown) {
      return asError(thrown);
    }
  };
}

function shieldedSni(choose: TlsOptions['SNICallback']): TlsOptions['SNICallback'] {
  return choose && ((name, done) => shielded(() => choose(name, done), done));
}
