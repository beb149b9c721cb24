import type { AvpDefinition, CustomCodec, Dictionary } from '../dictionary.js';
import type { Resolved } from './resolve.js';
import type { CodecReference, ScopedAvp } from './scope.js';

/** The export of its module that holds an AVP's custom codec. */
export const exportNameOf = (avp: ScopedAvp, codec: CodecReference): string =>
  codec.section === 'codecs' ? avp.type : avp.name;

/** The data that the codec works from. Custom codecs are left out unless `link` is given. */
export function toDictionary(
  { parsed, avps }: Resolved,
  link?: (avp: ScopedAvp, codec: CodecReference) => () => CustomCodec,
): Dictionary {
  const define = (avp: ScopedAvp): AvpDefinition => ({
    name: avp.name,
    code: avp.code,
    ...(avp.vendorId !== undefined && { vendorId: avp.vendorId }),
    type: avp.type,
    flags: avp.flags,
    ...(avp.values.length > 0 && { values: avp.values }),
    ...(avp.rules && { rules: avp.rules }),
    ...(avp.optionalMbit && { optionalMbit: true }),
    ...(avp.mayRepeat && { mayRepeat: true }),
    ...(avp.codec && link && { custom: link(avp, avp.codec) }),
  });
  return {
    format: 1,
    name: parsed.name,
    ...(parsed.id !== undefined && { id: parsed.id }),
    ...(parsed.vendor && { vendor: parsed.vendor }),
    avps: avps.map(define),
    messages: parsed.messages.map(({ applicationId: _, ...message }) => message),
  };
}
