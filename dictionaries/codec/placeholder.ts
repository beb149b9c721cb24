import type { Dictionary } from '../dictionary.js';
import { advertisementOf } from './advertisement.js';
import type { KnownAvp } from './schema.js';
import { AvpCode, Result } from './wire.js';

const AUTH_SESSION_STATE = 277;
const NO_STATE_MAINTAINED = 1;

/** A value for a required AVP that a peer leaves out. It comes from the dictionary alone, never from a message. */
export function placeholderFor(
  avp: KnownAvp,
  dictionary: Dictionary,
  within: readonly KnownAvp[] = [],
): unknown {
  const { kind, vendorId = dictionary.vendor?.id ?? 0 } = advertisementOf(dictionary);
  switch (avp.baseCode) {
    case AvpCode.authApplicationId:
    case AvpCode.acctApplicationId:
      return dictionary.id ?? 0;
    case AvpCode.vendorId:
      return vendorId;
    // An answer that does not say how it went must not pass for a success.
    case AvpCode.resultCode:
    case AvpCode.experimentalResultCode:
      return Result.unableToComply;
    // The applications that require this AVP keep no session state.
    case AUTH_SESSION_STATE:
      return NO_STATE_MAINTAINED;
  }
  if (!avp.isGroup) return emptyValue(avp);
  // A group that requires itself has no value.
  if (within.includes(avp)) return undefined;
  const { members, eitherOr } = avp.grammar;
  const chosen = eitherOr?.[kind === 'auth' ? 0 : 1];
  const entries = members
    .filter((member) => member.min > 0 || member === chosen)
    .map((member) => {
      const value = placeholderFor(member.avp, dictionary, [...within, avp]);
      return [member.avp.name, member.max > 1 ? Array(Math.max(member.min, 1)).fill(value) : value];
    });
  return Object.fromEntries(entries);
}

function emptyValue(avp: KnownAvp): unknown {
  switch (avp.type) {
    case 'Integer32':
    case 'Unsigned32':
    case 'Float32':
    case 'Float64':
      return 0;
    case 'Integer64':
    case 'Unsigned64':
      return 0n;
    case 'Enumerated':
      return avp.values.values().next().value ?? 0;
    case 'Time':
      return new Date(0);
    case 'Address':
      return '0.0.0.0';
    case 'DiameterIdentity':
      return 'unknown.invalid';
    case 'DiameterURI':
      return 'aaa://unknown.invalid';
    default:
      return '';
  }
}
