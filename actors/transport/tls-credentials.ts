/** A transport's TLS material as it changes over time: replacement, revocation and expiry. */
import type { Transport } from '../model/transport.js';
import { invalid, isRecord } from '../util/checks.js';
import { overlay } from '../util/merge.js';
import { snapshot } from '../util/snapshot.js';
import { TlsMaterial } from './tls-material.js';
import { checkTls, checkTlsUpdate, type TlsOptions, type TlsUpdate } from './tls-options.js';

const MINUTE = 60_000;
const DAY = 86_400_000;
/** ACME clients renew with a third of the life left, so a fifth is reached only when renewal has failed. */
const NOTICE = { share: 1 / 5, longest: 30 * DAY };
const UPDATE = Symbol('updateTls');

type Warn = (problem: string) => void;

export class Credentials {
  current: TlsMaterial;
  /** Called after each update. */
  readonly onUpdate = new Set<() => void>();
  private readonly warners = new Set<{ warn: Warn }>();
  private timer: NodeJS.Timeout | undefined = undefined;
  /** When each warning was last given. */
  private readonly warnedAt = new Map<string, number>();

  constructor(options: TlsOptions, path: string) {
    this.current = new TlsMaterial(options, path);
  }

  /** To spread into a transport, for {@link updateTls}. A function shows no key to whoever prints the transport. */
  get handle(): object {
    return { [UPDATE]: (changes: TlsUpdate) => this.update(changes) };
  }

  /** Warns of what is about to expire, until the result is called. Of several callers, the first is warned. */
  watchExpiry(warn: Warn): () => void {
    const warner = { warn };
    this.warners.add(warner);
    if (!this.timer) {
      // Peers judge a certificate by real time, whichever clock the node has.
      this.timer = setInterval(() => this.checkExpiry(), MINUTE).unref();
      this.checkExpiry();
    }
    return () => {
      this.warners.delete(warner);
      if (this.warners.size > 0) return;
      clearInterval(this.timer);
      this.timer = undefined;
    };
  }

  private update(given: TlsUpdate): void {
    checkTlsUpdate(given, 'tls');
    const changes = snapshot({ ...given });
    const kept = { ...this.current.options };
    if (changes.pfx) kept.cert = kept.key = undefined;
    if (changes.cert) kept.pfx = undefined;
    const options = overlay<TlsOptions>(kept, changes);
    checkTls(options, 'tls');
    const next = new TlsMaterial(options, 'tls');
    next.checkUsable(changes);
    this.current = next;
    for (const listener of this.onUpdate) listener();
    this.checkExpiry();
  }

  private checkExpiry(): void {
    const { warnedAt } = this;
    const [warner] = this.warners;
    if (!warner) return;
    const now = Date.now();
    for (const [text, time] of warnedAt) if (now - time >= DAY) warnedAt.delete(text);
    for (const { what, from, until } of this.current.validities) {
      if (!(until - now <= Math.min((until - from) * NOTICE.share, NOTICE.longest))) continue;
      const text = `${what} ${now > until ? 'expired' : 'expires'} at ${new Date(until).toISOString()}`;
      if (warnedAt.has(text)) continue;
      warnedAt.set(text, now);
      warner.warn(text);
    }
  }
}

/**
 * Replaces the certificate, key, authorities or CRLs of a `tcp()` or `sctp()`, wherever it has been added. What is
 * left out stays. Open connections stay too, except those of peers that `crl` now revokes.
 * Throws `invalid_option`, and changes nothing, if the result could not be used.
 */
export function updateTls(transport: Transport, changes: TlsUpdate): void {
  const update: unknown = isRecord(transport) ? Reflect.get(transport, UPDATE) : undefined;
  if (typeof update !== 'function')
    invalid('updateTls takes what tcp() or sctp() returned when given tls or inbandTls');
  update(changes);
}
