/** IP addresses, as the TCP and SCTP transports show, choose and filter them. */
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import type { Capabilities } from '../model/capabilities.js';
import type { Endpoint } from '../model/transport.js';
import { type Check, mustBe, oneOrMany, satisfying } from '../util/checks.js';
import { listOf } from '../util/merge.js';

/** An address, a CIDR range, or a regular expression to search the address's text for. */
export type AcceptRule = string | RegExp;

type Matcher = (address: string) => boolean;

/** A string with none of these is a mistyped address or a host name, and would be a dangerous pattern. */
const PATTERN_SYNTAX = /[\^$*+?[(\\|{]/;
const MAPPED_PREFIX_BITS = 96;

/** An address in its usual form: without a zone, and as IPv4 if it is IPv4-mapped. */
export function plainAddress(address: string): string {
  // Node writes ::a00:1 as ::10.0.0.1, which ipaddr.js would read as ::ffff:10.0.0.1.
  const bare = address.replace(/%.*/, '').replace(/^::(?=\d+\.)/, '::0:');
  return bare.includes(':') ? ipaddr.process(bare).toString() : bare;
}

export function showEndpoint({ address, port }: Endpoint): string {
  const host = isIP(address) === 6 ? `[${address}]` : address;
  return port ? `${host}:${port}` : host;
}

/** The configured Host-IP-Addresses that can be bound. Behind a NAT there may be none. */
export function ownAddresses(capabilities: Capabilities): string[] {
  const configured = capabilities['Host-IP-Address'].filter((each) => typeof each === 'string');
  return bindable(configured);
}

/** Those of `addresses` that this machine has, in their usual form. */
export function bindable(addresses: readonly string[]): string[] {
  if (addresses.length === 0) return [];
  const interfaces = Object.values(networkInterfaces()).flatMap((each) => each ?? []);
  // A link-local address cannot be bound without its zone, which neither Host-IP-Address nor DNS carries.
  const own = new Set(
    interfaces.filter(({ scopeid }) => !scopeid).map(({ address }) => plainAddress(address)),
  );
  return addresses.map(plainAddress).filter((address) => own.has(address) || address.startsWith('127.'));
}

export const ipAddress = satisfying(
  'an IP address',
  (value) => typeof value === 'string' && isIP(value) !== 0,
);

export const checkAccept: Check = oneOrMany((rule, path) => {
  if (!matcherFor(rule)) mustBe(path, 'an IP address, a CIDR range or a regular expression', rule);
});

/** Whether a plain address may connect. With no rules given, any may. */
export function acceptFilter(rules: AcceptRule | readonly AcceptRule[] | undefined): Matcher {
  if (rules === undefined) return () => true;
  const matchers = listOf(rules).map(matcherFor);
  return (address) => matchers.some((matches) => matches?.(address));
}

function matcherFor(rule: unknown): Matcher | undefined {
  if (rule instanceof RegExp) return (address) => address.search(rule) >= 0;
  if (typeof rule !== 'string') return undefined;
  try {
    if (PATTERN_SYNTAX.test(rule)) return matcherFor(new RegExp(rule));
    if (isIP(rule)) return rangeMatcher(`${plainAddress(rule)}/${isIP(plainAddress(rule)) === 4 ? 32 : 128}`);
    return isIP(rule.replace(/\/\d+$/, '')) ? rangeMatcher(rule) : undefined;
  } catch {
    return undefined;
  }
}

function rangeMatcher(cidr: string): Matcher {
  const [given, givenBits] = ipaddr.parseCIDR(cidr);
  const base = givenBits >= MAPPED_PREFIX_BITS ? ipaddr.process(given.toString()) : given;
  const bits = base.kind() === given.kind() ? givenBits : givenBits - MAPPED_PREFIX_BITS;
  return (address) => {
    const parsed = ipaddr.parse(address);
    return parsed.kind() === base.kind() && parsed.match(base, bits);
  };
}
