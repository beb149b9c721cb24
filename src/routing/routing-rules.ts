/** Routes that are chosen by what a request holds, and tried in order. */
import type { PeerFilter } from '../../actors/model/call-options.js';
import type { Peer } from '../../actors/model/identity.js';
import type { RouteContext, Router } from '../../actors/model/router.js';
import { HEADER_BYTES } from '../../actors/model/wire.js';
import { arrayOf, type Checks, isRecord, mustBe, shape, text } from '../../actors/util/checks.js';
import { resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { Packet } from '../../dictionaries/packet.js';
import { usableDictionary } from '../options/dictionary.js';
import {
  checkPeers,
  type RoutePeer,
  RoutingTable,
  type RoutingTableOptions,
  tableChecks,
} from './routing-table.js';
import { MatchCompiler } from './rules/compile-match.js';
import type { Condition, Field } from './rules/condition.js';
import type { Value } from './rules/patterns.js';
import type { RequestMatch } from './rules/request-match.js';
import { RuleIndex } from './rules/rule-index.js';

/** One of a list of rules. It may have further properties of your own. */
export interface RoutingRule {
  /** Its hits are kept under this name when the rules are replaced. */
  name?: string | undefined;
  /** Without it, the rule matches every request. */
  when?: RequestMatch | undefined;
  /** Next hops, as in a routing table. Without them, the rule's requests are left to the next router. */
  peers?: readonly (string | RoutePeer)[] | undefined;
}

/** Options of `routingRules`. */
export interface RoutingRulesOptions extends RoutingTableOptions {
  /** Where the names of AVPs and commands come from, besides the base protocol. */
  dictionaries?: readonly Dictionary[] | undefined;
}

interface Entry<Rule> {
  readonly rule: Rule;
  readonly name: string | undefined;
  readonly conditions: readonly Condition[];
  readonly table: RoutingTable | undefined;
}

const checkOptions = shape({
  ...tableChecks,
  dictionaries: arrayOf(usableDictionary),
} satisfies Checks<RoutingRulesOptions>);

const checkRules = arrayOf((rule, place) => {
  if (!isRecord(rule)) mustBe(place, 'an object', rule);
  if (rule.name !== undefined) text(rule.name, `${place}.name`);
  if (rule.peers !== undefined) checkPeers(rule.peers, `${place}.peers`);
});

function compile<Rule extends RoutingRule>(
  rules: readonly Rule[],
  { dictionaries = [], ...retries }: RoutingRulesOptions,
): Entry<Rule>[] {
  const compiler = new MatchCompiler(dictionaries);
  // Rules with the same peers share one rotation, or each would send its first request to the first host.
  const tables = new Map<string, RoutingTable>();
  const tableOf = (peers: readonly (string | RoutePeer)[]): RoutingTable => {
    const key = JSON.stringify(peers);
    const table = tables.get(key) ?? new RoutingTable([{ peers }], retries);
    tables.set(key, table);
    return table;
  };
  return rules.map((rule, index) => ({
    rule,
    name: rule.name,
    conditions: rule.when === undefined ? [] : compiler.compile(rule.when, `rules[${index}].when`),
    table: rule.peers && tableOf(rule.peers),
  }));
}

function bytesOf(request: Pick<Packet, 'bin'>): Buffer {
  const bin: unknown = request?.bin;
  if (!Buffer.isBuffer(bin) || bin.length < HEADER_BYTES)
    mustBe('request', 'a packet, with its bin', request);
  return bin;
}

/** Made by {@link routingRules}. */
export class RoutingRules<Rule extends RoutingRule = RoutingRule> implements Router {
  #entries: readonly Entry<Rule>[] = [];
  // By position, apart from the entries, so that `match` touches no object that a long list would miss in the cache.
  #rules: readonly Rule[] = [];
  #hits = new Float64Array(0);
  #index = new RuleIndex([]);
  #options: RoutingRulesOptions = {};
  /** Replaced rules too, for the requests that are still on their way with one as `extra`. */
  readonly #byRule = new WeakMap<object, Entry<Rule>>();

  /** @internal */
  constructor(rules: readonly Rule[], options: RoutingRulesOptions) {
    this.replace(rules, options);
  }

  /** Swaps in other rules, and other options if given, all at once. If they are wrong it throws, and the old ones stay. */
  replace(rules: readonly Rule[], options: RoutingRulesOptions = this.#options): void {
    checkOptions(options, 'routingRules options');
    checkRules(rules, 'rules');
    const entries = compile(rules, options);
    this.#index = new RuleIndex(entries.map(({ conditions }) => conditions));
    this.#hits = this.#hitsCarriedTo(entries);
    for (const entry of entries) this.#byRule.set(entry.rule, entry);
    this.#entries = entries;
    this.#rules = [...rules];
    this.#options = { ...options };
  }

  /**
   * The first rule that a request matches, which counts as a hit. Relay with the rule as `extra`, and it is not
   * sought again.
   * @param from The Origin-Host of the peer that sent the request.
   */
  match(request: Pick<Packet, 'bin'>, from?: string): Rule | undefined {
    const position = this.#index.find(bytesOf(request), from);
    this.#countHit(position);
    return this.#rules[position];
  }

  /** What `match` would give, and for each earlier rule a condition that fails. It counts no hit. */
  explain(
    request: Pick<Packet, 'bin'>,
    from?: string,
  ): { rule: Rule | undefined; skipped: { rule: Rule; why: string }[] } {
    const bin = bytesOf(request);
    const read = new Map<Field, readonly Value[]>();
    const valuesOf = ({ field }: Condition): readonly Value[] => {
      const values = read.get(field) ?? field.read(bin, from);
      read.set(field, values);
      return values;
    };
    const skipped: { rule: Rule; why: string }[] = [];
    for (const { rule, conditions } of this.#entries) {
      const failed = conditions.find((condition) => !condition.holds(valuesOf(condition)));
      if (!failed) return { rule, skipped };
      skipped.push({ rule, why: failed.whyNot(valuesOf(failed)) });
    }
    return { rule: undefined, skipped };
  }

  /** How many requests each rule has matched, in order. */
  hits(): { rule: Rule; hits: number }[] {
    return this.#rules.map((rule, position) => ({ rule, hits: this.#hits[position] ?? 0 }));
  }

  /** The Destination-Host if that is a peer, and otherwise the best peers of the request's rule. */
  route(context: RouteContext): PeerFilter | undefined {
    const given = this.#givenTo(context);
    if (given) return given.table?.route(context);
    const position = this.#positionFor(context);
    if (context.attempts === 0) this.#countHit(position);
    return this.#entries[position]?.table?.route(context);
  }

  /** Another peer of the rule, for an answer with one of the `retryOn` codes. */
  reroute(answer: Packet, from: Peer, context: RouteContext): PeerFilter | undefined {
    // Most answers are successes, for which no rule need be sought.
    if ((resultCodeOf(answer.bin) ?? 0) < 3000) return undefined;
    const entry = this.#givenTo(context) ?? this.#entries[this.#positionFor(context)];
    return entry?.table?.reroute(answer, from, context);
  }

  #givenTo({ extra }: RouteContext): Entry<Rule> | undefined {
    return isRecord(extra) ? this.#byRule.get(extra) : undefined;
  }

  #positionFor(context: RouteContext): number {
    return this.#index.find(context.encoded(), context.destination.routeRecords.at(-1));
  }

  #countHit(position: number): void {
    const hits = this.#hits;
    if (position < hits.length) hits[position] = (hits[position] ?? 0) + 1;
  }

  /** Where rules have one name, the first gets all their hits. */
  #hitsCarriedTo(entries: readonly Entry<Rule>[]): Float64Array<ArrayBuffer> {
    const byName = new Map<string | undefined, number>();
    for (const [position, { name }] of this.#entries.entries())
      if (name !== undefined) byName.set(name, (this.#hits[position] ?? 0) + (byName.get(name) ?? 0));
    return Float64Array.from(entries, ({ name }) => {
      const hits = byName.get(name) ?? 0;
      byName.delete(name);
      return hits;
    });
  }
}

/**
 * A router that sends each request to the peers of the first rule that it matches: by subscriber, application,
 * command, origin or any AVP. List it in an application's `routers`.
 */
export function routingRules<Rule extends RoutingRule>(
  rules: readonly Rule[],
  options: RoutingRulesOptions = {},
): RoutingRules<Rule> {
  return new RoutingRules(rules, options);
}
