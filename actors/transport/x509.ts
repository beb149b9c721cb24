/** What `node:crypto` does not read: revocation lists, and the names by which they refer to certificates (RFC 5280). */
import { verify, X509Certificate } from 'node:crypto';

const Tag = { INTEGER: 0x02, UTC_TIME: 0x17, GENERALIZED_TIME: 0x18, SEQUENCE: 0x30, VERSION: 0xa0 } as const;

/** The digest of each signature algorithm, by its encoded OID: RSA, ECDSA, then Ed25519 and Ed448. */
const DIGESTS = new Map([
  ['2a864886f70d01010b', 'sha256'],
  ['2a864886f70d01010c', 'sha384'],
  ['2a864886f70d01010d', 'sha512'],
  ['2a8648ce3d040302', 'sha256'],
  ['2a8648ce3d040303', 'sha384'],
  ['2a8648ce3d040304', 'sha512'],
  ['2b6570', null],
  ['2b6571', null],
]);

interface Element {
  readonly tag: number;
  readonly whole: Buffer;
  readonly body: Buffer;
}

function first(bytes: Buffer): Element {
  const short = bytes.readUInt8(1);
  const start = short < 0x80 ? 2 : 2 + (short & 0x7f);
  const end = start + (short < 0x80 ? short : bytes.readUIntBE(2, start - 2));
  if (end > bytes.length) throw new Error('its DER is cut short');
  return { tag: bytes.readUInt8(0), whole: bytes.subarray(0, end), body: bytes.subarray(start, end) };
}

function childrenOf({ body }: Element): Element[] {
  const children: Element[] = [];
  for (let offset = 0; offset < body.length; ) {
    const child = first(body.subarray(offset));
    children.push(child);
    offset += child.whole.length;
  }
  return children;
}

function at(elements: readonly Element[], index: number): Element {
  const element = elements[index];
  if (!element) throw new Error('its DER lacks a field');
  return element;
}

function timeOf({ tag, body }: Element): number {
  const digits = body.toString('latin1');
  const century = tag === Tag.GENERALIZED_TIME ? '' : digits < '50' ? '20' : '19';
  return Date.parse(`${century}${digits}`.replace(/^(.{4})(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6'));
}

/** A name's text, without the string types, case and spacing that RFC 5280 7.1 disregards. */
function nameOf(name: Element): string {
  const attributes = childrenOf(name).flatMap(childrenOf).map(childrenOf);
  const textOf = ({ body }: Element): string => body.toString().trim().replace(/\s+/g, ' ').toLowerCase();
  return JSON.stringify(attributes.map((each) => [at(each, 0).body.toString('hex'), textOf(at(each, 1))]));
}

/** A certificate as revocation lists know it. */
export interface CertificateId {
  readonly serial: string;
  readonly issuer: string;
  readonly subject: string;
}

export function idOf(certificate: Buffer): CertificateId {
  const fields = childrenOf(first(first(certificate).body));
  if (at(fields, 0).tag === Tag.VERSION) fields.shift();
  return {
    serial: at(fields, 0).body.toString('hex'),
    issuer: nameOf(at(fields, 2)),
    subject: nameOf(at(fields, 4)),
  };
}

/** Each PEM block with this label. One that is cut short is given too, so that reading it fails. */
export const pemBlocks = (text: string, label: 'X509 CRL' | 'CERTIFICATE'): string[] =>
  text.split(/(?=-----BEGIN )/).filter((block) => block.split('-----', 2)[1]?.endsWith(` ${label}`));

export const certificatesIn = (text: string): X509Certificate[] =>
  pemBlocks(text, 'CERTIFICATE').map((block) => new X509Certificate(block));

export class RevocationList {
  readonly issuer: string;
  /** thisUpdate and nextUpdate, in milliseconds. */
  readonly from: number;
  readonly until: number;
  private readonly serials: ReadonlySet<string>;
  private readonly parts: readonly Element[];

  constructor(pem: string) {
    this.parts = childrenOf(first(Buffer.from(pem.split('-----')[2] ?? '', 'base64')));
    const fields = childrenOf(at(this.parts, 0));
    if (at(fields, 0).tag === Tag.INTEGER) fields.shift();
    this.issuer = nameOf(at(fields, 1));
    this.from = timeOf(at(fields, 2));
    const optional = fields.slice(3);
    const next = optional.find(({ tag }) => tag === Tag.UTC_TIME || tag === Tag.GENERALIZED_TIME);
    this.until = next ? timeOf(next) : Number.POSITIVE_INFINITY;
    const entries = optional.filter(({ tag }) => tag === Tag.SEQUENCE).flatMap(childrenOf);
    this.serials = new Set(entries.map(({ body }) => first(body).body.toString('hex')));
  }

  revokes({ issuer, serial }: CertificateId): boolean {
    return issuer === this.issuer && this.serials.has(serial);
  }

  /** An algorithm that is not known here passes, and is left to OpenSSL at each handshake. */
  mayBeSignedBy({ publicKey }: X509Certificate): boolean {
    const { parts } = this;
    const digest = DIGESTS.get(first(at(parts, 1).body).body.toString('hex'));
    try {
      return (
        digest === undefined || verify(digest, at(parts, 0).whole, publicKey, at(parts, 2).body.subarray(1))
      );
    } catch {
      return false;
    }
  }
}
