import { createHash, type X509Certificate } from 'node:crypto';
import type { Address, Avp } from '../dictionaries/packet.js';
import type { TransportOptions } from './options.js';
import type { Endpoint } from './transport/protocol.js';

/** A Vendor-Specific-Application-Id (RFC 6733 6.11). */
export interface VendorApplication {
  readonly 'Vendor-Id'?: number | undefined;
  readonly 'Auth-Application-Id'?: number | undefined;
  readonly 'Acct-Application-Id'?: number | undefined;
}

/** What one side says of itself in CER or CEA (RFC 6733 5.3). */
export interface Capabilities {
  readonly 'Origin-Host': string;
  readonly 'Origin-Realm': string;
  readonly 'Host-IP-Address': readonly Address[];
  readonly 'Vendor-Id': number;
  readonly 'Product-Name': string;
  readonly 'Origin-State-Id'?: number | undefined;
  readonly 'Supported-Vendor-Id': readonly number[];
  readonly 'Auth-Application-Id': readonly number[];
  readonly 'Inband-Security-Id': readonly number[];
  readonly 'Acct-Application-Id': readonly number[];
  readonly 'Vendor-Specific-Application-Id': readonly VendorApplication[];
  readonly 'Firmware-Revision'?: number | undefined;
  /** Any other AVPs. */
  readonly AVP?: readonly Avp[] | undefined;
}

/** A transport's configuration, as `addTransport` returns it. */
export interface TransportRef {
  /** Unique in its node. The debug tree shows it as `transport:ID`. */
  readonly id: number;
  readonly service: string;
  readonly type: 'listen' | 'connect';
  /** As given to `addTransport`. */
  readonly options: TransportOptions;
  /** Where it listens, once it does: this has the port that was chosen for port 0. */
  readonly address: Endpoint | undefined;
}

/** One connection to a peer. A new connection is a new `Peer`; the same one is always the same object. */
export interface Peer {
  /** The id of the peer's actor in the debug tree. */
  readonly ref: number;
  /** Its Origin-Host. */
  readonly host: string;
  /** Its Origin-Realm. */
  readonly realm: string;
  /** What we advertised. */
  readonly local: Capabilities;
  /** What it advertised. */
  readonly remote: Capabilities;
  readonly transport: TransportRef;
  /** Where the connection comes from or goes to. */
  readonly address: Endpoint | undefined;
  /** Whether TLS protects the connection. */
  readonly secure: boolean;
  /** The verified certificate that it presented. */
  readonly certificate: X509Certificate | undefined;
  /** The node of the cluster that has the connection, unless this one has. */
  readonly node?: string | undefined;
}

/** Diameter identities are DNS names, so they compare without case (RFC 6733 4.3.1). */
export const identityKey = (identity: string): string => identity.toLowerCase();

const LONGEST_KEY = 96;

/** A peer's text as the key of a table. A peer chooses how long its name is, so a long one is hashed. */
export const boundedKey = (text: string): string =>
  text.length <= LONGEST_KEY ? text : `\0${createHash('sha256').update(text).digest('base64')}`;
