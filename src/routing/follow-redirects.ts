/** The receiver's side of a redirect: RFC 6733 6.1.8 and 6.12 to 6.14. */

import type { PeerFilter } from '../../actors/model/call-options.js';
import type { OutgoingRequest } from '../../actors/model/callbacks.js';
import { identityKey, type Peer } from '../../actors/model/identity.js';
import type { RouteContext, Router } from '../../actors/model/router.js';
import { Result } from '../../actors/model/wire.js';
import { valueIn } from '../../actors/traffic/outgoing.js';
import { arrayOf, type Checks, integer, isRecord, shape, text } from '../../actors/util/checks.js';
import { bytesOfText, detached } from '../../actors/util/snapshot.js';
import { AvpCode, findText, resultCodeOf } from '../../dictionaries/codec/index.js';
import type { DiameterUri, Packet } from '../../dictionaries/packet.js';
import { BoundedCache, type CacheEntry } from './bounded-cache.js';
import { USAGES, type Usage } from './redirect.js';
import { checkDialOptions, RedirectDialler, type RedirectDialOptions } from './redirect-dialler.js';

/** Options of `followRedirects`. */
export interface FollowRedirectsOptions {
  /** The peers whose redirects are followed, by Origin-Host. Defaults to all. */
  from?: readonly string[] | undefined;
  /** How many redirects are remembered. The oldest makes way. Defaults to 10000. */
  maxEntries?: number | undefined;
  /** A limit on Redirect-Max-Cache-Time. Defaults to 86400, a day. */
  maxCacheSeconds?: number | undefined;
  /** Which hosts to dial, if a redirect names none that is a peer. By default none is dialled. */
  dial?: RedirectDialOptions | undefined;
}

/** A host that redirects lead to, for as long as it stays up. It has the shape of a `{ host }` filter, and is used as one. */
interface Target {
  readonly host: string;
}

interface Redirection extends CacheEntry {
  readonly target: Target;
  /** The peer that sent the redirect. */
  readonly from: string;
}

/** RFC 6733 6.13. */
const PRECEDENCE: readonly Usage[] = [
  'ALL_SESSION',
  'ALL_USER',
  'REALM_AND_APPLICATION',
  'ALL_REALM',
  'ALL_APPLICATION',
  'ALL_HOST',
];

/** Peers choose the scopes and the hosts, so their length is bounded as well as their number. */
const LONGEST_KEY = 1024;
const MAX_BYTES = 32 * 2 ** 20;
const USER_NAME = 1;
const REDIRECT_HOST = 292;
const REDIRECT_HOST_USAGE = 261;
const REDIRECT_MAX_CACHE_TIME = 262;

const checkOptions = shape({
  from: arrayOf(text),
  maxEntries: integer(0),
  maxCacheSeconds: integer(0),
  dial: checkDialOptions,
} satisfies Checks<FollowRedirectsOptions>);

function textIn({ bin, msg }: OutgoingRequest, name: string, code: number): string | undefined {
  if (bin) return findText(bin, code);
  const [value] = [valueIn(msg, name)].flat();
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return typeof value === 'string' ? value : undefined;
}

/** What all the requests that a usage covers have in common. `host` is where this one would go. */
function scopeOf(
  usage: Usage,
  { request, destination }: RouteContext,
  host: string | undefined,
): string | undefined {
  const { realm, applicationId } = destination;
  switch (usage) {
    case 'ALL_SESSION':
      return textIn(request, 'Session-Id', AvpCode.sessionId);
    case 'ALL_USER':
      return textIn(request, 'User-Name', USER_NAME);
    case 'REALM_AND_APPLICATION':
      return realm && `${applicationId} ${realm}`;
    case 'ALL_REALM':
      return realm;
    case 'ALL_APPLICATION':
      return String(applicationId);
    case 'ALL_HOST':
      return host;
    case 'DONT_CACHE':
      return undefined;
  }
}

const valuesOf = ({ avps }: Packet, wanted: number): unknown[] =>
  avps.filter(({ code, vendorId }) => code === wanted && vendorId === undefined).map(({ value }) => value);

const isUri = (value: unknown): value is DiameterUri =>
  isRecord(value) && typeof value.fqdn === 'string' && value.fqdn !== '';

class RedirectFollower implements Router {
  private readonly cache: BoundedCache<Redirection>;
  /** An entry whose target is no longer here is void (6.14). */
  private readonly targets = new Map<string, Target>();
  /** The usages that have ever been cached, in order of precedence. No other is looked up. */
  private usages: readonly Usage[] = [];
  private readonly trusted: ReadonlySet<string> | undefined;
  private readonly maxCacheSeconds: number;
  private readonly dialler: RedirectDialler | undefined;

  constructor({ from, maxEntries = 10_000, maxCacheSeconds = 86_400, dial }: FollowRedirectsOptions) {
    this.cache = new BoundedCache(maxEntries, MAX_BYTES);
    this.trusted = from && new Set(from.map(identityKey));
    this.maxCacheSeconds = maxCacheSeconds;
    this.dialler = dial && new RedirectDialler(dial);
  }

  divert(chosen: Peer | undefined, context: RouteContext): PeerFilter | undefined {
    if (this.cache.size === 0) return undefined;
    const host = chosen && identityKey(chosen.host);
    const isAddressee = host !== undefined && host === context.destination.host;
    const now = context.now();
    for (const usage of this.usages) {
      const scope = scopeOf(usage, context, host);
      const entry = scope ? this.cache.get(`${usage} ${scope}`, now) : undefined;
      if (!entry) continue;
      const { target, from } = entry;
      if (this.targets.get(target.host) !== target) this.cache.delete(entry);
      // Only the Destination-Host itself can turn away a request that is on its way there.
      else if ((!isAddressee || from === host) && context.has(target)) return target;
    }
    return undefined;
  }

  reroute(answer: Packet, peer: Peer, context: RouteContext): PeerFilter | undefined {
    this.dialler?.noteUse(context.service, peer);
    const hosts = this.urisIn(answer, peer)?.map(({ fqdn }) => ({ host: identityKey(fqdn) }));
    if (!hosts) return undefined;
    const selected = hosts.find((host) => context.has(host));
    if (selected) this.remember(answer, identityKey(peer.host), selected, context);
    return selected && { any: hosts };
  }

  reach(answer: Packet, peer: Peer, context: RouteContext): Promise<void> | undefined {
    const uris = this.dialler && this.urisIn(answer, peer);
    return uris && this.dialler?.reach(context.service, uris);
  }

  peerDown({ host }: Peer): void {
    this.targets.delete(identityKey(host));
  }

  /** Its Redirect-Hosts, if the answer is a redirect from a peer that may send them. */
  private urisIn(answer: Packet, { host }: Peer): DiameterUri[] | undefined {
    if (!answer.header.isError || resultCodeOf(answer.bin) !== Result.REDIRECT_INDICATION) return undefined;
    if (this.trusted?.has(identityKey(host)) === false) return undefined;
    return valuesOf(answer, REDIRECT_HOST).filter(isUri);
  }

  private remember(answer: Packet, from: string, selected: Target, context: RouteContext): void {
    const [code] = valuesOf(answer, REDIRECT_HOST_USAGE);
    const [seconds] = valuesOf(answer, REDIRECT_MAX_CACHE_TIME);
    const usage = typeof code === 'number' ? USAGES[code] : undefined;
    if (usage === undefined || typeof seconds !== 'number') return;
    // ALL_HOST is about the host that made the redirect, which may lie beyond the peer that passed it on.
    const scope = scopeOf(usage, context, identityKey(findText(answer.bin, AvpCode.originHost) ?? from));
    const lifetime = 1000 * Math.min(seconds, this.maxCacheSeconds);
    if (!scope || scope.length > LONGEST_KEY || lifetime === 0) return;
    const target = this.targets.get(selected.host) ?? { host: detached(selected.host) };
    this.targets.set(target.host, target);
    this.usages = PRECEDENCE.filter((each) => each === usage || this.usages.includes(each));
    const key = detached(`${usage} ${scope}`);
    const bytes = bytesOfText(key) + bytesOfText(from) + bytesOfText(target.host);
    this.cache.add({ key, expiresAt: context.now() + lifetime, bytes, target, from }, context);
  }
}

/**
 * A router that sends a request answered 3006 on to the first Redirect-Host that is a peer, and remembers
 * that as Redirect-Host-Usage allows. If none is a peer or may be dialled, the 3006 is the answer. List it in an
 * application's `routers`; applications that share one share what it remembers.
 */
export function followRedirects(options: FollowRedirectsOptions = {}): Router {
  checkOptions(options, 'followRedirects options');
  return new RedirectFollower(options);
}
