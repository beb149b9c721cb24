/** The options of `tls` and `inbandTls`. No error here may quote a key or a passphrase. */
import { createPrivateKey, X509Certificate } from 'node:crypto';
import tls from 'node:tls';
import { messageOf } from '../../dictionaries/error.js';
import {
  anything,
  boolean,
  type Check,
  type Checks,
  callable,
  invalid,
  isRecord,
  oneOrMany,
  shape,
  text,
} from '../util/checks.js';
import { listOf } from '../util/merge.js';
import { pemBlocks } from './x509.js';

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

/** What {@link updateTls} can replace. `crl: []` ends the checking of revocation. */
export type TlsUpdate = Pick<TlsOptions, 'ca' | 'cert' | 'key' | 'pfx' | 'passphrase' | 'crl'>;

/** Node takes a file's name, or DER, for an empty list of certificates, and fails only at the handshake. */
const pem: Check = (value, path) => {
  if (!textOf(value).includes('-----BEGIN'))
    invalid(
      `${path} must be PEM text, as a string or Buffer; for a file, give its contents and not its name`,
    );
};

const authorities: Check = (value, path) => {
  pem(value, path);
  attempt(path, () => new X509Certificate(textOf(value)));
};

const revocationLists: Check = (value, path) => {
  pem(value, path);
  if (pemBlocks(textOf(value), 'X509 CRL').length === 0) invalid(`${path} cannot be used: it holds no CRL`);
};

/** Node's own error would show the value. */
const passphrase: Check = (value, path) => {
  if (typeof value !== 'string') invalid(`${path} must be a string`);
};

/** A key or PFX, either bare or as `{ [field], passphrase }`. */
const lockable = (field: string, check: Check): Check =>
  oneOrMany((value, path) => {
    const isBare = !isRecord(value) || ArrayBuffer.isView(value);
    (isBare ? check : shape({ [field]: check, passphrase }, [field]))(value, path);
  });

const materialChecks = {
  ca: oneOrMany(authorities),
  cert: oneOrMany(pem),
  key: lockable('pem', pem),
  pfx: lockable('buf', anything),
  passphrase,
  crl: oneOrMany(revocationLists),
} satisfies Checks<TlsUpdate>;

const checkShape = shape({
  ...materialChecks,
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
  if (typeof value === 'string')
    invalid(`${path} must be an object, such as { ca, cert, key }, not a string`);
  checkShape(value, path);
  const options: TlsOptions = Object.assign({}, value);
  attempt(path, () => tls.createSecureContext({ ...options, crl: crlsIn(options) }));
  checkPairs(options, path);
};

export const checkTlsUpdate: Check = (value, path) => {
  if (!isRecord(value)) invalid(`${path} must be an object, such as { cert, key } or { crl }`);
  shape(materialChecks)(value, path);
  for (const key of ['ca', 'cert', 'key', 'pfx'])
    if (value[key] !== undefined && listOf(value[key]).length === 0)
      invalid(`${path}.${key} cannot be empty`);
};

/** One text for each CRL, since Node reads only the first of a text. */
export const crlsIn = ({ crl }: TlsOptions): string[] =>
  listOf(crl).flatMap((each) => pemBlocks(textOf(each), 'X509 CRL'));

export const canServe = ({ cert, pfx, SNICallback }: TlsOptions): boolean =>
  Boolean(cert || pfx || SNICallback);

/** OpenSSL's messages bury the reason among addresses and source lines. */
export function reasonOf(error: unknown): string {
  const fromOpenSsl = error instanceof Error && 'library' in error && 'reason' in error;
  return fromOpenSsl ? String(error.reason) : messageOf(error);
}

/** OpenSSL compares a certificate only with a key of the same algorithm, and without one never presents it. */
function checkPairs(options: TlsOptions, path: string): void {
  const keys = listOf(options.key).map((each) => {
    const given = typeof each === 'object' && 'pem' in each ? each : { pem: each, passphrase: undefined };
    const locked = { key: textOf(given.pem), passphrase: given.passphrase ?? options.passphrase };
    return attempt(`${path}.key`, () => createPrivateKey(locked));
  });
  const chains = listOf(options.cert);
  if (keys.length > 0 && chains.length === 0) invalid(`${path}.key needs cert`);
  for (const chain of chains) {
    const certificate = new X509Certificate(textOf(chain));
    if (!keys.some((key) => certificate.checkPrivateKey(key)))
      invalid(`${path}.cert needs its own private key in key`);
  }
}

export function textOf(value: unknown): string {
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString();
  return typeof value === 'string' ? value : '';
}

export function attempt<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    return invalid(`${path} cannot be used: ${reasonOf(error)}`);
  }
}
