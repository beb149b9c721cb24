/** Flags as the RFC's letters, with a dash for each that is clear. */
import type { Avp, Header } from '../../dictionaries/packet.js';

const letters = (flags: Record<string, boolean>): string =>
  Object.entries(flags)
    .map(([letter, set]) => (set ? letter : '-'))
    .join('');

export const commandFlags = (header: Header): string =>
  letters({ R: header.isRequest, P: header.isProxiable, E: header.isError, T: header.isRetransmitted });

export const avpFlags = (avp: Avp): string =>
  letters({ V: avp.vendorId !== undefined, M: avp.isMandatory, P: avp.needEncryption });
