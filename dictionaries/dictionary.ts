/** The data formats of RFC 6733 4.2 and 4.3, and RFC 3588's QoSFilterRule. */
export type AvpType =
  | 'OctetString'
  | 'Integer32'
  | 'Integer64'
  | 'Unsigned32'
  | 'Unsigned64'
  | 'Float32'
  | 'Float64'
  | 'Grouped'
  | 'Address'
  | 'Time'
  | 'UTF8String'
  | 'DiameterIdentity'
  | 'DiameterURI'
  | 'Enumerated'
  | 'IPFilterRule'
  | 'QoSFilterRule';

/** One line of a command or group grammar (RFC 6733 3.2). The name `AVP` stands for any other AVP. */
export interface Rule {
  readonly name: string;
  readonly kind: 'fixed' | 'required' | 'optional';
  readonly min: number;
  /** Absent when there is no upper bound. */
  readonly max?: number;
}

/** Replaces the built-in conversion of one AVP's data, for `@custom_types` and `@codecs`. */
export interface CustomCodec {
  encode(value: unknown, avp: { name: string; type: AvpType }): Uint8Array;
  decode(data: Buffer, avp: { name: string; type: AvpType }): unknown;
}

/** An AVP as a dictionary defines or inherits it. */
export interface AvpDefinition {
  readonly name: string;
  readonly code: number;
  /** Present exactly when the V flag is set. */
  readonly vendorId?: number;
  readonly type: AvpType;
  /** The flags octet to send: V 0x80, M 0x40, P 0x20. */
  readonly flags: number;
  /** Labels and values. An Enumerated AVP without them takes any value. */
  readonly values?: readonly (readonly [label: string, value: number])[];
  /** The members of a Grouped AVP. */
  readonly rules?: readonly Rule[];
  /** Whether a value of this group may choose its M bit, with `isMandatory`. */
  readonly optionalMbit?: true;
  /** Whether a peer may repeat it where a rule allows one. The further ones are decoded under `AVP`. */
  readonly mayRepeat?: true;
  /** Gives the AVP's custom codec, or throws an error that names the missing module. */
  readonly custom?: () => CustomCodec;
}

/** A request or an answer as a dictionary defines it. */
export interface MessageDefinition {
  readonly name: string;
  /** Absent for `answer-message`, which answers any command. */
  readonly code?: number;
  /** The command flags octet: R 0x80, P 0x40, E 0x20. */
  readonly flags: number;
  readonly rules: readonly Rule[];
}

/** What the type checker knows of one request and its answer. */
export interface CommandTypes {
  /** The request as decoded. */
  request: object;
  /** The request as given to `call`, where what the stack fills in is optional. */
  requestInput: object;
  answerName: string;
  answer: object;
  answerInput: object;
}

/** The commands of a dictionary that was loaded at run time, of which the type checker knows nothing. */
export interface UntypedCommands {
  [requestName: string]: {
    request: Record<string, unknown>;
    requestInput: Record<string, unknown>;
    answerName: string;
    answer: Record<string, unknown>;
    answerInput: Record<string, unknown>;
  };
}

/**
 * The messages and AVPs of one Diameter application, with everything inherited already resolved.
 * It is plain data: the codec builds its functions from it on first use.
 */
export interface Dictionary<Commands = unknown> {
  /** The version of this layout, which generated modules record. */
  readonly format: 1;
  readonly name: string;
  /** The application id. Absent when the dictionary only defines AVPs. */
  readonly id?: number;
  readonly vendor?: { readonly id: number; readonly name: string };
  readonly avps: readonly AvpDefinition[];
  readonly messages: readonly MessageDefinition[];
  /** For the type checker only: {@link CommandTypes} by request name. */
  readonly '~commands'?: Commands;
}
