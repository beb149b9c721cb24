/** The redirect agent's side of RFC 6733 6.1.8. */
import type { ActionOptions, ErrorReply } from '../../actors/model/actions.js';
import { Result } from '../../actors/model/wire.js';
import {
  type Checks,
  callable,
  integer,
  invalid,
  isRecord,
  oneOf,
  oneOrMany,
  satisfying,
  shape,
} from '../../actors/util/checks.js';
import { listOf } from '../../actors/util/merge.js';
import { snapshot } from '../../actors/util/snapshot.js';
import type { AvpInput, DiameterUri } from '../../dictionaries/packet.js';
import { answerMessage } from '../actions.js';

/** The values of Redirect-Host-Usage (RFC 6733 6.13), in order. */
export const USAGES = [
  'DONT_CACHE',
  'ALL_SESSION',
  'ALL_REALM',
  'REALM_AND_APPLICATION',
  'ALL_APPLICATION',
  'ALL_HOST',
  'ALL_USER',
] as const;

export type Usage = (typeof USAGES)[number];

/** Options of `redirect`. */
export interface RedirectOptions extends ActionOptions {
  /** Which later requests the receiver may send straight to the host. By default, none. */
  usage?: Usage | undefined;
  /** For how many seconds it may (Redirect-Max-Cache-Time). Every usage but `DONT_CACHE` needs it. */
  cacheSeconds?: number | undefined;
}

const checkOptions = shape({
  usage: oneOf(...USAGES),
  cacheSeconds: integer(0),
  eval: callable,
  evalPacket: callable,
} satisfies Checks<RedirectOptions>);

const checkHost = satisfying(
  'a host name or a DiameterURI',
  (value) => (typeof value === 'string' && value !== '') || isRecord(value),
);

/**
 * From `handleRequest`, answers 3006 with these hosts, each an Origin-Host or a DiameterURI. With no host to
 * name, it answers 3002.
 */
export function redirect(
  hosts: string | DiameterUri | readonly (string | DiameterUri)[],
  options: RedirectOptions = {},
): ErrorReply {
  oneOrMany(checkHost)(hosts, 'redirect hosts');
  checkOptions(options, 'redirect options');
  const { usage = 'DONT_CACHE', cacheSeconds, ...hooks } = options;
  if ((usage === 'DONT_CACHE') !== (cacheSeconds === undefined))
    invalid("redirect options.cacheSeconds and a usage other than 'DONT_CACHE' go together");
  const avps: AvpInput[] = listOf<string | DiameterUri>(hosts).map((host) => ({
    name: 'Redirect-Host',
    value: typeof host === 'string' && !host.includes('://') ? `aaa://${host}` : snapshot(host),
  }));
  if (avps.length === 0) return answerMessage(Result.UNABLE_TO_DELIVER, hooks);
  if (cacheSeconds !== undefined) {
    avps.push({ name: 'Redirect-Host-Usage', value: USAGES.indexOf(usage) });
    avps.push({ name: 'Redirect-Max-Cache-Time', value: cacheSeconds });
  }
  return answerMessage(Result.REDIRECT_INDICATION, { ...hooks, avps });
}
