/** The file's routes: what each matches, and what it then does. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { didYouMean } from '../../dictionaries/suggest.js';
import {
  type Dictionary,
  proxy,
  type Router,
  type RoutingRule,
  type RoutingRules,
  redirect,
  relay,
  routingRules,
  routingTable,
} from '../index.js';
import type { Certificates } from './certificates.js';
import { applicationsOf, matchOf, reportFaultsOf } from './conditions.js';
import { type Search, searchOf } from './discoveries.js';
import { editOf } from './edits.js';
import { type Place, quote, withAdvice } from './file/faults.js';
import type { AgentFile, RouteEntry } from './file/schema.js';
import { fixedAnswer } from './fixed-answer.js';
import type { Names } from './names.js';
import { type Handler, moduleHandler } from './user-module.js';

/** Goes with a relayed request as its `extra`, so that it keeps its route over failovers and reloads. */
export class NextHop {
  constructor(
    /** A route that discovers its peers gets its own once the search has begun. */
    public router: Router,
    readonly sticky?: RouteEntry['sticky'],
  ) {}
}

export interface AgentRoute extends RoutingRule {
  readonly name: string;
  readonly entry: RouteEntry;
  /** The next hops that it names, in lower case. */
  readonly hosts: readonly string[];
  readonly search: Search | undefined;
  readonly nextHop: NextHop;
  readonly handle: Handler;
  hits: number;
}

interface Sources {
  readonly file: AgentFile;
  readonly folder: string;
  readonly names: Names;
  readonly certificates: Certificates;
}

interface Building extends Sources {
  /** Routes with the same next hops share a rotation, or each would send its first request to the first host. */
  readonly tables: Map<string, Router>;
}

export const BY_REALM = 'destination-realm';
/** A reload lets requests through between these. */
const ROUTES_A_TURN = 100;
const ACTIONS = ['to', 'discover', 'answer', 'redirect'] as const;
const FOR_NEXT_HOPS = ['sticky', 'edit', 'timeout', 'attemptTimeout'] as const;

/** RFC 6733 6.1.5 and 6.1.6. */
const byRealm: Router = {
  route(context) {
    const { host, realm } = context.destination;
    if (host !== undefined && context.has('host')) return 'host';
    return realm === undefined ? { any: [] } : 'realm';
  },
};

const ALL_DOWN = routingTable([{ peers: [] }]);

/** A table without routes still delivers to a Destination-Host that is a peer, as a server's RAR or CLR needs. */
const relayUnrouted = relay({ extra: new NextHop(routingTable([])) });
export const handleUnrouted: Handler = () => relayUnrouted;

function checkActions(entry: RouteEntry, place: Place): void {
  const [action, second] = ACTIONS.filter((key) => entry[key] !== undefined);
  if (!action && !entry.module) place.report(`it leads nowhere; add one of ${ACTIONS.join(', ')} or module`);
  if (second) place.at(second).reportKey(`the route also has "${action}"; keep one of them`);
  else if (action !== 'to' && action !== 'discover')
    for (const key of FOR_NEXT_HOPS)
      if (entry[key] !== undefined) place.at(key).reportKey('it needs a next hop; remove it, or give "to"');
}

function routerOf(
  to: NonNullable<RouteEntry['to']>,
  { file: { peers = [] }, tables }: Building,
  place: Place,
): Router | undefined {
  if (to.some(({ host }) => host === BY_REALM))
    return to.length === 1
      ? byRealm
      : place.report(`${BY_REALM} stands alone; give the hosts a route of their own`);
  const dialled = peers.map(({ host }) => host.toLowerCase());
  for (const [index, { host }] of to.entries()) {
    const hint = !dialled.includes(host.toLowerCase()) && didYouMean(host, [...dialled, BY_REALM]);
    if (hint)
      place.at(index).warn(`${quote(host)} is not under "peers", so it is used only if it dials in${hint}`);
  }
  try {
    const key = JSON.stringify(to);
    const table = tables.get(key) ?? routingTable([{ peers: to }]);
    tables.set(key, table);
    return table;
  } catch (thrown) {
    return place.report(withAdvice(thrown, 'name each host once'));
  }
}

function relaying(
  entry: RouteEntry,
  extra: NextHop,
  dictionaries: readonly Dictionary[],
  place: Place,
): Handler {
  const { timeout, attemptTimeout, edit = {} } = entry;
  const request = edit.request && editOf(edit.request, dictionaries, place.at('edit', 'request'));
  const answer = edit.answer && editOf(edit.answer, dictionaries, place.at('edit', 'answer'));
  const options = { extra, timeout, attemptTimeout };
  const action =
    request || answer ? proxy({ ...options, request, answer: answer && (() => answer) }) : relay(options);
  return () => action;
}

function redirecting({ to, usage, cache }: NonNullable<RouteEntry['redirect']>, place: Place): Handler {
  if ((usage === undefined) !== (cache === undefined)) {
    place.report('usage and cache go together; give both or neither');
    return handleUnrouted;
  }
  const action = redirect(to, { usage, cacheSeconds: cache && Math.round(cache / 1000) });
  return () => action;
}

async function routeOf(
  entry: RouteEntry,
  name: string,
  sources: Building,
  place: Place,
): Promise<AgentRoute> {
  const { file, folder, names, certificates } = sources;
  const { when = {}, to, discover, answer, module } = entry;
  checkActions(entry, place);
  const applications = applicationsOf(when, names, place.at('when'));
  const dictionaries = names.dictionaries(applications);
  const nextHop = new NextHop((to && routerOf(to, sources, place.at('to'))) ?? ALL_DOWN, entry.sticky);
  let handle = handleUnrouted;
  if (to || discover) handle = relaying(entry, nextHop, dictionaries, place);
  else if (answer) handle = fixedAnswer(answer, file, dictionaries, place.at('answer'));
  else if (entry.redirect) handle = redirecting(entry.redirect, place.at('redirect'));
  return {
    name,
    when: matchOf(when, applications, names, place.at('when')),
    entry,
    hosts: (to ?? []).map(({ host }) => host.toLowerCase()),
    search: discover && searchOf(discover, names, certificates, place.at('discover')),
    nextHop,
    handle: module ? await moduleHandler(module, folder, name, handle, place.at('module')) : handle,
    hits: 0,
  };
}

export interface Routes {
  readonly all: readonly AgentRoute[];
  readonly rules: RoutingRules<AgentRoute>;
}

export async function routesOf(sources: Sources, place: Place): Promise<Routes | undefined> {
  const all: AgentRoute[] = [];
  const building = { ...sources, tables: new Map() };
  const taken = new Set<string>();
  let takesAll: string | undefined;
  for (const [index, entry] of sources.file.routes.entries()) {
    const { name = `route ${index + 1}`, when = {} } = entry;
    if (taken.has(name)) place.at(index, 'name').report('an earlier route has this name; rename one');
    if (takesAll)
      place.at(index).warn(`no request gets past ${quote(takesAll)} to this route; put that one last`);
    if (Object.keys(when).length === 0) takesAll ??= name;
    taken.add(name);
    all.push(await routeOf(entry, name, building, place.at(index)));
    if (all.length % ROUTES_A_TURN === 0) await nextTurn();
  }
  const dictionaries = sources.names.dictionaries();
  try {
    return { all, rules: routingRules(all, { dictionaries }) };
  } catch (thrown) {
    const known = place.problems.length;
    for (const [index, { when = {} }] of all.entries())
      reportFaultsOf(when, dictionaries, place.at(index, 'when'));
    if (place.problems.length === known) place.report(withAdvice(thrown, 'correct that route'));
    return undefined;
  }
}
