/** Authorities that have intermediates and revoke, with certificates of any lifetime (RFC 5280 4.1 and 5.1). */
import { generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import { isIPv4 } from 'node:net';

export const DAY = 86_400_000;

function der(tag: number, ...parts: Uint8Array[]) {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const hex = (tag: number, text: string) => der(tag, Buffer.from(text, 'hex'));
const sequence = (...parts: Uint8Array[]) => der(0x30, ...parts);
const named = (name: string) => sequence(der(0x31, sequence(hex(6, '550403'), der(0x0c, Buffer.from(name)))));
const inDays = (days: number) =>
  der(
    0x17,
    Buffer.from(`${new Date(Date.now() + days * DAY).toISOString().replace(/\D/g, '').slice(2, 14)}Z`),
  );

const ALGORITHM = sequence(hex(6, '2a8648ce3d040302'));
const IS_AUTHORITY = sequence(hex(6, '551d13'), der(4, sequence(hex(1, 'ff'))));
const altName = (name: string) =>
  isIPv4(name) ? der(0x87, Buffer.from(name.split('.').map(Number))) : der(0x82, Buffer.from(name));
const altNames = (names: string[]) => sequence(hex(6, '551d11'), der(4, sequence(...names.map(altName))));

function signed(label: string, key: KeyObject, ...fields: Uint8Array[]) {
  const body = sequence(...fields);
  const bytes = sequence(body, ALGORITHM, der(3, Buffer.from([0]), sign('sha256', body, key)));
  return `-----BEGIN ${label}-----\n${bytes
    .toString('base64')
    .match(/.{1,64}/g)!
    .join('\n')}\n-----END ${label}-----\n`;
}

/** Each authority numbers its certificates from 1, so that serial numbers repeat between them. */
export class Authority {
  readonly cert: string;
  private readonly keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  private readonly serials = new Map<string, Buffer>();

  constructor(
    private readonly name: string,
    issuer?: Authority,
  ) {
    this.cert = (issuer ?? this).certify(name, this.keys.publicKey, IS_AUTHORITY, [-1, 400]);
  }

  /** Valid between two numbers of days from now. */
  issue(name: string, days = [-1, 90], names = ['127.0.0.1', 'localhost']) {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const key = privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
    return { cert: this.certify(name, publicKey, altNames(names), days), key };
  }

  crl(revoked: { cert: string }[] = [], days = [-1, 400]) {
    const entries = revoked.map(({ cert }) => sequence(this.serials.get(cert)!, inDays(-1)));
    const list = entries.length > 0 ? [sequence(...entries)] : [];
    return signed(
      'X509 CRL',
      this.keys.privateKey,
      hex(2, '01'),
      ALGORITHM,
      named(this.name),
      ...days.map(inDays),
      ...list,
    );
  }

  private certify(subject: string, publicKey: KeyObject, extension: Buffer, days: number[]) {
    const serial = der(2, Buffer.from([1, this.serials.size + 1]));
    const cert = signed(
      'CERTIFICATE',
      this.keys.privateKey,
      der(0xa0, hex(2, '02')),
      serial,
      ALGORITHM,
      named(this.name),
      sequence(...days.map(inDays)),
      named(subject),
      publicKey.export({ type: 'spki', format: 'der' }),
      der(0xa3, sequence(extension)),
    );
    this.serials.set(cert, serial);
    return cert;
  }
}

/** An authority whose `issue` gives TLS options that trust it, for a host that is also 127.0.0.1. */
export function authority(name = 'Test authority') {
  const issuer = new Authority(name);
  const ca = issuer.cert;
  const issue = (host: string, { expired = false, names = [host, '127.0.0.1'] } = {}) => ({
    ca,
    ...issuer.issue(host, expired ? [-2, -1] : undefined, names),
  });
  return { ca, issue };
}
