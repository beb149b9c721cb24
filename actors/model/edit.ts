import type { AvpChanges, AvpInput, Header, Packet } from '../../dictionaries/packet.js';

/**
 * Changes to a message that is about to be sent. `msg` replaces its AVPs, and wins over `avps`, which are sent
 * exactly as given. `set`, `remove` and `add` then apply to the result.
 */
export interface Edit<Msg = object> extends AvpChanges {
  readonly msg?: Msg | undefined;
  readonly avps?: readonly AvpInput[] | undefined;
  /** The bytes of a whole message to send in its place. Its identifiers and flags are still set. */
  readonly bin?: Uint8Array | undefined;
  /** `length`, `commandCode` and `applicationId` are ignored. */
  readonly header?: Partial<Header> | undefined;
  readonly transportData?: unknown;
  /** Sees the encoded message just before it is sent. */
  readonly evalPacket?: ((packet: Packet) => unknown) | undefined;
}
