/** The `tolerate` option, from what the user gave to what the codec takes. */
import { compileTolerance, type Tolerance, type ToleranceRules } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import base from '../../dictionaries/generated/base.js';
import type { Peer } from '../model/identity.js';
import type { UntypedServiceOptions } from '../model/service-options.js';
import type { SharedOptions } from '../model/transport-options.js';
import { isThenable } from '../util/awaitable.js';
import type { Log } from '../util/log.js';
import { snapshot } from '../util/snapshot.js';

/** The rules for one peer. Other threads and nodes are sent `rules`, and compile them again. */
export interface PeerTolerance {
  readonly rules: ToleranceRules;
  readonly compiled: Tolerance;
}

function dictionariesOf(
  service: UntypedServiceOptions,
  { avpDictionaries = [] }: SharedOptions,
): Dictionary[] {
  return [
    ...Object.values(service.applications).map(({ dictionary }) => dictionary),
    base,
    ...avpDictionaries,
  ];
}

/** Throws for a rule of the service's that is wrong, before any transport uses it. */
export function checkTolerance(service: UntypedServiceOptions): void {
  if (typeof service.tolerate === 'object')
    compileTolerance(service.tolerate, dictionariesOf(service, service), 'options.tolerate');
}

/** Gives each peer of one transport its rules. */
export class Tolerances {
  private readonly dictionaries: readonly Dictionary[];
  private readonly given: SharedOptions['tolerate'];
  /** The rules, unless they depend on the peer. */
  readonly fixed: PeerTolerance | undefined;

  constructor(
    service: UntypedServiceOptions,
    transport: SharedOptions,
    private readonly log: Log,
  ) {
    this.dictionaries = [...dictionariesOf(service, service), ...(transport.avpDictionaries ?? [])];
    this.given = transport.tolerate ?? service.tolerate;
    this.fixed = typeof this.given === 'object' ? this.compile(this.given, 'options.tolerate') : undefined;
  }

  /** A function that fails is logged, and its peer has no rules. */
  of(peer: Peer): PeerTolerance | undefined {
    const { given } = this;
    if (typeof given !== 'function') return this.fixed;
    try {
      const rules = given(peer);
      if (!isThenable(rules)) return rules === undefined ? undefined : this.compile(rules, 'Its result');
      rules.then(undefined, () => {});
      throw new TypeError('It must return rules or nothing, and cannot be async');
    } catch (err) {
      this.log.error('A callback failed', { callback: 'tolerate', peer: peer.host, actor: peer.ref, err });
      return undefined;
    }
  }

  /** Rules from another thread or node, less those for applications that it has and we lack. */
  adopt(rules: object): PeerTolerance {
    const usable = Object.entries(rules).filter((rule) => {
      try {
        return this.compile(Object.fromEntries([rule]), 'tolerate');
      } catch {
        return false;
      }
    });
    return this.compile(Object.fromEntries(usable), 'tolerate');
  }

  private compile(rules: ToleranceRules, where: string): PeerTolerance {
    return { compiled: compileTolerance(rules, this.dictionaries, where), rules: snapshot(rules) };
  }
}
