/** One pass through DNS, from a realm or a host name to addresses: RFC 6733 5.2. */

import { createHash } from 'node:crypto';
import { isIP } from 'node:net';
import type { Answer } from 'dns-packet';
import { quote } from '../../actors/util/log.js';
import type { Protocol } from './dialling.js';
import { type Found, keyOf } from './found.js';
import { canonical, domainOf, isDomainName } from './names.js';
import { forApplication, offers, type Pointer, pointersIn } from './naptr.js';
import { LookupError, type RecordType, type Reply, type Resolver } from './resolver.js';

/** What is sought, and within which bounds. */
export interface Quest {
  /** The realm, or the host. */
  readonly name: string;
  readonly isHost: boolean;
  readonly application: number | undefined;
  readonly protocols: readonly Protocol[];
  readonly port: number | undefined;
  readonly family: 4 | 6 | undefined;
  readonly maxPeers: number;
  readonly maxDepth: number;
  /** Decides among equals that do not all fit, so that one client always keeps the same and clients differ. */
  readonly seed: string;
}

/** The way to a record. */
interface Path {
  readonly protocol: Protocol;
  readonly names: readonly string[];
  /** The order and preference, or priority, of each record on the way. Paths that agree in it share traffic. */
  readonly rank: string;
}

const SRV_LABELS: Record<Protocol, string> = {
  tls: '_diameters._tcp',
  tcp: '_diameter._tcp',
  sctp: '_diameter._sctp',
};

const MOST_PROBLEMS = 20;

/** Room for an SRV, an A and an AAAA look-up for each peer, and for branches that lead nowhere. */
const mostLookups = (maxPeers: number): number => 64 + 4 * maxPeers;

/** Walks the records depth first and best first (RFC 3958 2.2.4), so a bound cuts off only the worst. */
export class Search {
  readonly found = new Map<string, Found>();
  /** What is wrong with DNS or with the records. */
  readonly problems = new Set<string>();
  /** By question, for the next search to fall back on. */
  readonly replies = new Map<string, Reply>();
  /** The shortest TTL on the way, in seconds. */
  ttl = Number.POSITIVE_INFINITY;
  /** Whether some question went unanswered. */
  hasFailed = false;
  private readonly priorities = new Map<string, number>();
  private lookups = 0;

  constructor(
    private readonly quest: Quest,
    private readonly resolver: Resolver,
    private readonly earlier: ReadonlyMap<string, Reply>,
  ) {}

  /** Rejects if no server replies to the first question, since each further one would only wait as long. */
  async run(): Promise<void> {
    const { name, isHost, application, protocols } = this.quest;
    const pointers = isHost ? [] : pointersIn(await this.ask(name, 'NAPTR'));
    const ours = forApplication(pointers, application);
    // RFC 3958 2.2.5: one protocol is pursued to its end before the next. The realm's best record chooses.
    const placeOf = (protocol: Protocol): number => {
      const best = ours.find((each) => offers(each, protocol));
      return best ? best.order * 2 ** 16 + best.preference : 0;
    };
    for (const protocol of protocols.toSorted((a, b) => placeOf(a) - placeOf(b))) {
      const path = { protocol, names: [name], rank: protocol };
      if (isHost) await this.addresses(name, path);
      else if (pointers.length > 0) await this.follow(ours, path);
      else await this.services(`${SRV_LABELS[protocol]}.${name}`, path);
    }
    if (this.found.size > 0 || this.hasFailed) return;
    const wanted = `${application === undefined ? '' : ` for application ${application}`} over ${protocols.join(' or ')}`;
    this.complain(isHost ? `${name} has no address` : `${name} names no peer${wanted}`);
  }

  private async follow(pointers: readonly Pointer[], from: Path): Promise<void> {
    const { application, maxDepth } = this.quest;
    for (const pointer of pointers.filter((each) => offers(each, from.protocol))) {
      if (this.mustStop()) return;
      const { flags, replacement, order, preference } = pointer;
      const path = {
        ...from,
        names: [...from.names, replacement],
        rank: `${from.rank} ${order}.${preference}`,
      };
      if (flags === 's') await this.services(replacement, path);
      else if (flags === 'a') await this.addresses(replacement, path);
      else if (from.names.includes(replacement))
        this.complain(`NAPTR records loop: ${path.names.join(', ')}`);
      else if (from.names.length >= maxDepth)
        this.complain(`NAPTR records go deeper than ${maxDepth} (maxDepth), at ${quote(replacement)}`);
      else
        await this.follow(
          forApplication(pointersIn(await this.ask(replacement, 'NAPTR')), application),
          path,
        );
    }
  }

  /** RFC 2782, where a target of "." says that there is no such service. */
  private async services(name: string, from: Path): Promise<void> {
    const records = (await this.ask(name, 'SRV'))
      .flatMap((each) => (each.type === 'SRV' && each.data.target !== '.' && each.data.port ? each.data : []))
      .map(({ target, port, priority = 0, weight = 0 }) => {
        return {
          target: canonical(target),
          port,
          priority,
          weight,
          lot: this.lotOf(`${canonical(target)} ${port}`),
        };
      })
      .sort((a, b) => a.priority - b.priority || b.weight - a.weight || a.lot - b.lot);
    for (const { target, port, priority, weight } of records) {
      if (this.mustStop()) return;
      await this.addresses(target, { ...from, rank: `${from.rank} ${priority}` }, port, weight);
    }
  }

  private async addresses(name: string, path: Path, given = this.quest.port, weight = 1): Promise<void> {
    const { protocol, names, rank } = path;
    const { family } = this.quest;
    const port = given ?? (protocol === 'tls' ? 5868 : 3868);
    const via = [...new Set(names.map(domainOf))].filter((each) => each !== name).sort();
    const records = [
      ...(family === 6 ? [] : await this.ask(name, 'A')),
      ...(family === 4 ? [] : await this.ask(name, 'AAAA')),
    ];
    const addresses = records
      .flatMap((each) => (each.type === 'A' || each.type === 'AAAA' ? each.data : []))
      // A record that is cut short decodes as text that a transport would look up as a name.
      .filter((address) => isIP(address))
      .map((address) => ({ address, lot: this.lotOf(address) }))
      .sort((a, b) => a.lot - b.lot);
    for (const { address } of addresses) {
      const place = { protocol, address, port, name, via };
      if (this.found.has(keyOf(place))) continue;
      if (this.isFull()) return;
      const priority = this.priorities.get(rank) ?? this.priorities.size + 1;
      this.priorities.set(rank, priority);
      this.found.set(keyOf(place), { ...place, priority, weight });
    }
  }

  /** A question that fails keeps its last answer, so one broken branch neither loses peers nor holds up the rest. */
  private async ask(name: string, type: RecordType): Promise<readonly Answer[]> {
    const isFirst = this.lookups++ === 0;
    if (!isDomainName(name)) {
      this.complain(`A record leads to ${quote(name)}, which is no domain name`);
      return [];
    }
    const question = `${type} ${name}`;
    let reply = this.replies.get(question);
    try {
      reply ??= await this.resolver.lookup(name, type);
    } catch (error) {
      if (!(error instanceof LookupError) || (isFirst && error.isSilence)) throw error;
      this.complain(error.message);
      this.hasFailed = true;
      reply = this.earlier.get(question);
    }
    if (!reply) return [];
    this.replies.set(question, reply);
    this.ttl = Math.min(this.ttl, reply.ttl);
    return reply.records;
  }

  complain(problem: string): void {
    if (this.problems.size < MOST_PROBLEMS) this.problems.add(problem);
  }

  private isFull(): boolean {
    const { maxPeers } = this.quest;
    if (this.found.size < maxPeers) return false;
    this.complain(`Only the best ${maxPeers} addresses are used (maxPeers)`);
    return true;
  }

  private mustStop(): boolean {
    const most = mostLookups(this.quest.maxPeers);
    if (this.lookups < most) return this.isFull();
    this.complain(`The search ended after ${most} look-ups (maxPeers)`);
    return true;
  }

  private lotOf(text: string): number {
    return createHash('sha256').update(`${this.quest.seed} ${text}`).digest().readUIntBE(0, 6);
  }
}
