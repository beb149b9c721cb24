/** X.509 certificates made on the spot, with as much of a DER writer as that takes (RFC 5280 4.1). */
import { generateKeyPairSync, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';
import { isIPv4 } from 'node:net';

const DAY = 86_400_000;

function der(tag: number, ...parts: Uint8Array[]) {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const hex = (text: string) => Buffer.from(text, 'hex');
const sequence = (...parts: Uint8Array[]) => der(0x30, ...parts);
const oid = (encoded: string) => der(0x06, hex(encoded));
const time = (at: number) =>
  der(0x17, Buffer.from(`${new Date(at).toISOString().replace(/\D/g, '').slice(2, 14)}Z`));
const commonName = (name: string) =>
  sequence(der(0x31, sequence(oid('550403'), der(0x0c, Buffer.from(name)))));
const altName = (name: string) =>
  isIPv4(name) ? der(0x87, Buffer.from(name.split('.').map(Number))) : der(0x82, Buffer.from(name));

const TRUE = der(0x01, hex('ff'));
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const IS_AUTHORITY = sequence(oid('551d13'), TRUE, der(0x04, sequence(TRUE)));

function certify(
  subject: string,
  extension: Buffer,
  expires: number,
  issuer?: { name: string; key: KeyObject },
) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signed = sequence(
    der(0xa0, der(0x02, hex('02'))),
    der(0x02, hex('01'), randomBytes(8)),
    ECDSA_WITH_SHA256,
    commonName(issuer?.name ?? subject),
    sequence(time(Date.now() - 2 * DAY), time(expires)),
    commonName(subject),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, hex('00'), sign('sha256', signed, issuer?.key ?? privateKey));
  return { cert: new X509Certificate(sequence(signed, ECDSA_WITH_SHA256, signature)).toString(), privateKey };
}

/** A certificate authority. `issue` gives TLS options that trust it, for a host that is also 127.0.0.1. */
export function authority(name = 'Test authority') {
  const { cert: ca, privateKey: key } = certify(name, IS_AUTHORITY, Date.now() + DAY);
  function issue(host: string, { expired = false, names = [host, '127.0.0.1'] } = {}) {
    const alternatives = sequence(oid('551d11'), der(0x04, sequence(...names.map(altName))));
    const { cert, privateKey } = certify(host, alternatives, Date.now() + (expired ? -DAY : DAY), {
      name,
      key,
    });
    return { ca, cert, key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString() };
  }
  return { ca, issue };
}
