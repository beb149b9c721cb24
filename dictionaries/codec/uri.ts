import type { DiameterUri } from '../packet.js';

const URI =
  /^(aaas?):\/\/([\w.-]{1,255})(?::(\d+))?(?:;transport=(tcp|sctp|udp))?(?:;protocol=(diameter|radius|tacacs\+))?$/i;

/** Reads a DiameterURI (RFC 6733 4.3.1) and fills in the defaults. Undefined when it is not one. */
export function parseUri(text: string, rfc3588: boolean): DiameterUri | undefined {
  const [, scheme, fqdn, port, transport, protocol] = URI.exec(text) ?? [];
  if (scheme === undefined || fqdn === undefined) return undefined;
  const type = scheme.toLowerCase();
  const uri = {
    type,
    fqdn,
    port: Number(port ?? (type === 'aaas' && !rfc3588 ? 5658 : 3868)),
    transport: transport?.toLowerCase() ?? (rfc3588 ? 'sctp' : 'tcp'),
    protocol: protocol?.toLowerCase() ?? 'diameter',
  } as DiameterUri;
  return uri.port > 0xffff || (uri.transport === 'udp' && uri.protocol === 'diameter') ? undefined : uri;
}

/** The text to send for a URI given as text or in parts. Undefined when it is not one. */
export function uriText(value: unknown, rfc3588: boolean): string | undefined {
  if (typeof value === 'string') return parseUri(value, rfc3588) && value;
  const { type = 'aaa', fqdn, port, transport, protocol }: Partial<DiameterUri> = Object(value);
  if (typeof fqdn !== 'string') return undefined;
  const part = (prefix: string, given: unknown): string =>
    given === undefined ? '' : prefix + String(given);
  const text = `${String(type)}://${fqdn}${part(':', port)}${part(';transport=', transport)}${part(';protocol=', protocol)}`;
  return parseUri(text, rfc3588)?.fqdn === fqdn ? text : undefined;
}
