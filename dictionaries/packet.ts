import type { AvpType } from './dictionary.js';

/** The Diameter header (RFC 6733 3). */
export interface Header {
  version: number;
  length: number;
  commandCode: number;
  applicationId: number;
  hopByHopId: number;
  endToEndId: number;
  isRequest: boolean;
  isProxiable: boolean;
  isError: boolean;
  isRetransmitted: boolean;
}

/** An AVP as it is on the wire, with its meaning where a dictionary knows it. */
export interface Avp {
  code: number;
  /** Present exactly when the V flag is set. */
  vendorId?: number;
  isMandatory: boolean;
  needEncryption: boolean;
  /** The data, without padding. */
  data: Buffer;
  name?: string;
  type?: AvpType;
  /** Absent when the AVP is unknown or its data does not decode. */
  value?: unknown;
  /** The members of a Grouped AVP. Not enumerable under the key `AVP`, so that logs show them once. */
  avps?: Avp[];
}

/** An AVP outside the grammar, to encode: as raw data, or by a name that a dictionary in use defines. */
export type AvpInput =
  | { code: number; vendorId?: number; isMandatory?: boolean; needEncryption?: boolean; data: Uint8Array }
  | { name: string; value: unknown };

/**
 * Changes to a message's AVPs, which leave the others byte for byte as they are, and in order. Wherever a name is
 * taken, so is a path such as `'Service-Information.PS-Information.Called-Station-Id'`.
 */
export interface AvpChanges {
  /** Values by AVP name, an array for several. Each takes the place of that AVP's occurrences, or is appended. */
  readonly set?: Readonly<Record<string, unknown>> | undefined;
  /** AVPs to drop every occurrence of, by name or by code. */
  readonly remove?: readonly (string | { code: number; vendorId?: number | undefined })[] | undefined;
  /** AVPs to append. */
  readonly add?: readonly AvpInput[] | undefined;
  /** Made by `prepareEdit`. It applies before the others. */
  readonly prepared?: PreparedEdit['prepared'] | undefined;
}

/** An edit that has been checked and encoded once, for any number of messages. */
export interface PreparedEdit {
  readonly prepared: {
    /** A copy of a message's bytes, with the changes. */
    apply(bin: Buffer): Buffer;
  };
}

/** An Address: text for IPv4 and IPv6, else the IANA address family and the bytes. */
export type Address = string | { family: number; data: Buffer };

/** A DiameterURI (RFC 6733 4.3.1), with its defaults filled in. */
export interface DiameterUri {
  type: 'aaa' | 'aaas';
  fqdn: string;
  port: number;
  transport: 'tcp' | 'sctp' | 'udp';
  protocol: 'diameter' | 'radius' | 'tacacs+';
}

/** A fault found in a received message. */
export interface DecodeError {
  /** The Result-Code that reports it. */
  code: number;
  /** What Failed-AVP should hold: the AVP at fault, inside the groups that lead to it. */
  avp?: Avp;
  /** The names of those groups and of the AVP, outermost first. Empty for a fault in the header. */
  path: string[];
  /** The fault in words, without the AVP's value. */
  message: string;
}

/** A Diameter message, with its bytes and what they mean. `name` narrows `msg`. */
export interface Packet<Name = string | undefined, Msg = Record<string, unknown> | undefined> {
  /** The message's name in its dictionary, `answer-message` for the E bit, or undefined if unknown. */
  readonly name: Name;
  readonly header: Header;
  /** The AVPs by name. Undefined for an unknown command, in a relay, and with `decodeFormat: 'none'`. */
  readonly msg: Msg;
  /** Every AVP in wire order, built on first use. */
  readonly avps: Avp[];
  readonly errors: readonly DecodeError[];
  readonly bin: Buffer;
  /** Whatever the transport attached to the message. */
  readonly transportData: unknown;
}
