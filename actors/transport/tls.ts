/** TLS over a connected socket, whether at once or after capabilities exchange. */
import type { X509Certificate } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import tls from 'node:tls';
import { isThenable } from '../util/awaitable.js';
import { asError } from './shielded.js';
import { showName, type TlsMaterial } from './tls-material.js';
import { reasonOf } from './tls-options.js';
import { type CertificateId, idOf } from './x509.js';

/** A finished handshake. `certificate` is the peer's, if it was verified, and `chain` adds its issuers. */
export interface Secured {
  readonly socket: tls.TLSSocket;
  readonly certificate: X509Certificate | undefined;
  readonly chain: readonly CertificateId[];
}

/** Hears how a handshake ends. Destroying the plain socket abandons it. */
export interface HandshakeListener {
  secured(result: Secured): void;
  failed(reason: string, cause: Error): void;
}

/** Shakes hands as the client. The server's certificate must name `servername`, or else `host`. */
export function connectTls(
  plain: Duplex,
  { options, context }: TlsMaterial,
  host: string,
  listener: HandshakeListener,
): void {
  const name = options.servername ?? host;
  const socket = tls.connect({
    secureContext: context,
    rejectUnauthorized: options.rejectUnauthorized ?? true,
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
    socket.off('close', hungUp);
    const result = report(socket, listener);
    if (result) socket.on('secureConnect', () => keepCertificate(result));
  });
}

/** `disableRenegotiation` does nothing on a client, and the stack has examined only the first certificate. */
function keepCertificate({ socket, certificate }: Secured): void {
  if (!certificate || socket.isSessionReused()) return;
  if (socket.getPeerX509Certificate()?.fingerprint256 !== certificate.fingerprint256)
    socket.destroy(new Error('it renegotiated with another certificate'));
}

/** Shakes hands as the server. */
export function acceptTls(plain: Duplex, { server }: TlsMaterial, listener: HandshakeListener): void {
  const events = new EventEmitter();
  events.on('tlsClientError', (error: Error, { authorizationError }: tls.TLSSocket) => {
    // Node reports a certificate that it refused as a hang-up.
    const reason = authorizationError
      ? `its certificate was refused (${authorizationError})`
      : reasonOf(error);
    listener.failed(reason, error);
  });
  // Node 24 takes the issuers out of the socket before `secureConnection`. Only `keylog` shows the socket earlier.
  let presented: tls.DetailedPeerCertificate | undefined;
  events.once('keylog', (_secret: Buffer, socket: tls.TLSSocket) =>
    socket.prependOnceListener('secure', () => {
      try {
        presented = socket.getPeerCertificate(true);
      } catch {
        // `report` meets the same error, and tells of it.
      }
    }),
  );
  events.on('secureConnection', (socket: tls.TLSSocket) => {
    socket.on('error', (error) => listener.failed(reasonOf(error), error));
    // A second handshake could bring a certificate that nobody has examined.
    socket.disableRenegotiation();
    report(socket, listener, presented);
  });
  // A server's events do not say which plain socket they are about. This view of it has this socket's alone.
  const view: unknown = Object.create(server, {
    emit: { value: events.emit.bind(events) },
    listenerCount: { value: events.listenerCount.bind(events) },
  });
  for (const accept of server.listeners('connection')) accept.call(view, plain);
}

function report(
  socket: tls.TLSSocket,
  listener: HandshakeListener,
  presented?: tls.DetailedPeerCertificate,
): Secured | undefined {
  let result: Secured = { socket, certificate: undefined, chain: [] };
  try {
    // In this order, since `getPeerX509Certificate` takes the issuers out of the socket.
    if (socket.authorized)
      result = {
        socket,
        chain: chainOf(presented ?? socket.getPeerCertificate(true)),
        certificate: socket.getPeerX509Certificate(),
      };
  } catch (error) {
    // OpenSSL takes some certificates that are not DER.
    listener.failed(`its certificate cannot be read: ${reasonOf(error)}`, asError(error));
    return undefined;
  }
  listener.secured(result);
  return result;
}

function chainOf(first: tls.DetailedPeerCertificate): CertificateId[] {
  const chain = new Set<tls.DetailedPeerCertificate>();
  // A root is its own issuer.
  for (let each = first; each?.raw && !chain.has(each); each = each.issuerCertificate) chain.add(each);
  return [...chain].map(({ raw }) => idOf(raw));
}

/** Under TLS 1.3 a server judges our certificate after our handshake is over, and Node's then closes with no alert. */
export function likelyRefusal({ chains }: TlsMaterial): string {
  const own = chains[0]?.[0];
  const what = own
    ? `refuses our certificate (${showName(own.subject)}, issued by ${showName(own.issuer)}, valid until ${own.validTo})`
    : 'requires a certificate, and we have none';
  return `the peer closed without sending a message, as it does when it ${what}`;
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
