/** IPFilterRule (RFC 6733 4.3.1): `action dir proto from src to dst [options]`. */
import { isIP } from 'node:net';
import { isInteger } from '../../actors/util/checks.js';
import { cannotDecode, cannotEncode, matches } from './checks.js';

/** One end of the packets that a rule matches. */
export interface IpFilterEnd {
  /** An address, `address/bits`, `'any'` or `'assigned'`. */
  address: string;
  /** Matches every other address instead. */
  not?: boolean | undefined;
  /** Ports, and ranges that include both ends. Without any, all match. */
  ports?: (number | [first: number, last: number])[] | undefined;
}

/** A Flow-Description, or any other IPFilterRule. */
export interface IpFilterRule {
  action: 'permit' | 'deny';
  /** `'in'` is from the terminal. */
  direction: 'in' | 'out';
  /** An IP protocol number, or `'ip'` for any. */
  protocol: number | 'ip';
  from: IpFilterEnd;
  to: IpFilterEnd;
  /** Such as `'established'` or `'tcpflags syn,!ack'`. */
  options?: string[] | undefined;
}

const WHAT = 'an IPFilterRule';
const OPTION = /^(?:frag|established|setup|(?:ipoptions|tcpoptions|tcpflags|icmptypes) [!-~][ -~]*)$/;
const BEFORE_OPTION = / (?=(?:frag|established|setup|ipoptions|tcpoptions|tcpflags|icmptypes)\b)/;
const END = String.raw`(! ?)?([^ !]+)(?: (\d[\d,-]*))?`;
const RULE = new RegExp(String.raw`^(permit|deny) (in|out) (ip|\d+) from ${END} to ${END}(?: (.+))?$`);

function isAddress(text: unknown): boolean {
  if (text === 'any' || text === 'assigned') return true;
  if (!matches(/^[\da-f:.]+(?:\/\d{1,3})?$/i, text)) return false;
  const [address = '', bits = 0] = text.split('/');
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

function isPortOrRange(ports: unknown): boolean {
  if (!Array.isArray(ports)) return isInteger(ports, 0, 0xffff);
  return ports.length === 2 && isInteger(ports[0], 0, 0xffff) && isInteger(ports[1], ports[0], 0xffff);
}

function faultIn(rule: IpFilterRule): string | undefined {
  if (!matches(/^(?:permit|deny)$/, rule.action)) return "action must be 'permit' or 'deny'";
  if (!matches(/^(?:in|out)$/, rule.direction)) return "direction must be 'in' or 'out'";
  if (rule.protocol !== 'ip' && !isInteger(rule.protocol, 0, 255))
    return "protocol must be 'ip' or a number from 0 to 255";
  for (const [name, end] of Object.entries({ from: rule.from, to: rule.to })) {
    if (!isAddress(end?.address))
      return `${name}.address must be an address, address/bits, 'any' or 'assigned'`;
    if (!(end.ports ?? []).every(isPortOrRange))
      return `${name}.ports must be ports from 0 to 65535, or rising ranges of them`;
  }
  const stray = rule.options?.findIndex((option) => !matches(OPTION, option)) ?? -1;
  return stray < 0 ? undefined : `options[${stray}] is none of RFC 6733's`;
}

function portsFrom(text: string): number | [number, number] {
  const [, first, last] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  return last === undefined ? Number(first) : [Number(first), Number(last)];
}

const endFrom = ([not, address = '', ports]: (string | undefined)[]): IpFilterEnd => ({
  address,
  ...(not && { not: true }),
  ...(ports && { ports: ports.split(',').map(portsFrom) }),
});

/** Reads a rule such as `permit out 17 from 192.0.2.1 5060 to any`. */
export function parseIpFilterRule(text: string): IpFilterRule {
  const words = typeof text === 'string' ? text.trim().replace(/\s+/g, ' ') : '';
  const [, action, direction, protocol, ...rest] =
    RULE.exec(words) ??
    cannotDecode(
      WHAT,
      'expected permit|deny in|out PROTOCOL from ADDRESS [PORTS] to ADDRESS [PORTS] [OPTIONS]',
    );
  const rule: IpFilterRule = {
    action: action === 'permit' ? 'permit' : 'deny',
    direction: direction === 'in' ? 'in' : 'out',
    protocol: protocol === 'ip' ? 'ip' : Number(protocol),
    from: endFrom(rest.slice(0, 3)),
    to: endFrom(rest.slice(3, 6)),
    ...(rest[6] && { options: rest[6].split(BEFORE_OPTION) }),
  };
  const fault = faultIn(rule);
  return fault ? cannotDecode(WHAT, fault) : rule;
}

function endText({ address, not, ports = [] }: IpFilterEnd): string {
  const list = ports.map((each) => [each].flat().join('-')).join(',');
  return `${not ? '!' : ''}${address}${list && ` ${list}`}`;
}

/** The text of a rule. */
export function formatIpFilterRule(rule: IpFilterRule): string {
  const fault = faultIn(rule);
  if (fault) cannotEncode(WHAT, fault);
  const { action, direction, protocol, from, to, options = [] } = rule;
  return [action, direction, protocol, 'from', endText(from), 'to', endText(to), ...options].join(' ');
}
