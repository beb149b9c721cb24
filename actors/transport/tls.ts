/** TLS over a connected socket, whether at once or after capabilities exchange. */
import type { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import tls from 'node:tls';
import { messageOf } from '../../dictionaries/error.js';
import { anything, boolean, type Check, type Checks, callable, invalid, shape, text } from '../checks.js';
import { overlay } from '../settings.js';

/** Options as in `node:tls`, except that a listener too demands and verifies a certificate by default. */
export type TlsOptions = Pick<
  tls.TlsOptions & tls.ConnectionOptions,
  | 'ca'
  | 'cert'
  | 'key'
  | 'pfx'
  | 'passphrase'
  | 'crl'
  | 'ciphers'
  | 'sigalgs'
  | 'ecdhCurve'
  | 'dhparam'
  | 'honorCipherOrder'
  | 'minVersion'
  | 'maxVersion'
  | 'secureOptions'
  | 'servername'
  | 'checkServerIdentity'
  | 'requestCert'
  | 'rejectUnauthorized'
  | 'SNICallback'
>;

/** Node would take a file's name for an empty list of certificates, and fail only at the handshake. */
const pem: Check = (value, path) => {
  if ([value].flat().some((each) => typeof each === 'string' && !each.includes('-----BEGIN')))
    invalid(`${path} must be PEM text or a Buffer; for a file, give its contents and not its name`);
};

/** Node checks the values that are left to `anything`, and keeps secrets out of its messages. */
const checkShape = shape({
  ca: pem,
  cert: pem,
  key: pem,
  pfx: anything,
  passphrase: anything,
  crl: pem,
  ciphers: text,
  sigalgs: text,
  ecdhCurve: text,
  dhparam: anything,
  honorCipherOrder: boolean,
  minVersion: text,
  maxVersion: text,
  secureOptions: anything,
  servername: text,
  checkServerIdentity: callable,
  requestCert: boolean,
  rejectUnauthorized: boolean,
  SNICallback: callable,
} satisfies Checks<TlsOptions>);

export const checkTls: Check = (value, path) => {
  checkShape(value, path);
  try {
    tls.createSecureContext(Object.assign({}, value));
  } catch (error) {
    invalid(`${path} cannot be used: ${reasonOf(error)}`);
  }
};

export const canServe = ({ cert, key, pfx, SNICallback }: TlsOptions): boolean =>
  Boolean((cert && key) || pfx || SNICallback);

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
  const defaults = { rejectUnauthorized: true, servername: isIP(host) ? undefined : host };
  const socket = tls.connect({ ...overlay<TlsOptions>(defaults, options), socket: plain, host });
  socket.on('error', (error) => listener.failed(reasonOf(error), error));
  socket.once('secureConnect', () => listener.secured(resultOf(socket)));
}

/** Shakes hands as the server. Only a `tls.Server` verifies clients, so each connection gets one. */
export function acceptTls(plain: Socket, options: TlsOptions, listener: HandshakeListener): void {
  const server = tls.createServer(
    overlay<TlsOptions>({ requestCert: true, rejectUnauthorized: true }, options),
  );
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

/** OpenSSL's messages bury the reason among addresses and source lines. */
function reasonOf(error: unknown): string {
  const fromOpenSsl = error instanceof Error && 'library' in error && 'reason' in error;
  return fromOpenSsl ? String(error.reason) : messageOf(error);
}
