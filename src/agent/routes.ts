/** The file's routes: what each matches, and what it then does. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type RoutingRule, type RoutingRules, redirect, routingRules } from '../index.js';
import type { Certificates } from './certificates.js';
import { applicationsOf, matchOf, reportFaultsOf } from './conditions.js';
import { type Search, searchOf } from './discoveries.js';
import { type Place, quote, withAdvice } from './file/faults.js';
import type { AgentFile, RouteEntry } from './file/schema.js';
import { fixedAnswer } from './fixed-answer.js';
import { type Forwarding, Forwardings, UNROUTED } from './forwarding.js';
import type { Names } from './names.js';
import { type Handler, moduleHandler } from './user-module.js';

export interface AgentRoute extends RoutingRule {
  readonly name: string;
  readonly entry: RouteEntry;
  /** The next hops that it names, in lower case. */
  readonly hosts: readonly string[];
  readonly search: Search | undefined;
  readonly forwarding: Forwarding;
  readonly handle: Handler;
  hits: number;
}

interface Sources {
  readonly file: AgentFile;
  readonly folder: string;
  readonly names: Names;
  readonly certificates: Certificates;
}

/** A reload lets requests through between these. */
const ROUTES_A_TURN = 100;
const ACTIONS = ['to', 'discover', 'answer', 'redirect'] as const;
const FOR_NEXT_HOPS = ['sticky', 'edit', 'timeout', 'attemptTimeout'] as const;

function checkActions(entry: RouteEntry, place: Place): void {
  const [action, second] = ACTIONS.filter((key) => entry[key] !== undefined);
  if (!action && !entry.module) place.report(`it leads nowhere; add one of ${ACTIONS.join(', ')} or module`);
  if (second) place.at(second).reportKey(`the route also has "${action}"; keep one of them`);
  else if (action !== 'to' && action !== 'discover')
    for (const key of FOR_NEXT_HOPS)
      if (entry[key] !== undefined) place.at(key).reportKey('it needs a next hop; remove it, or give "to"');
}

function redirecting({ to, usage, cache }: NonNullable<RouteEntry['redirect']>, place: Place): Handler {
  if ((usage === undefined) !== (cache === undefined)) {
    place.report('usage and cache go together; give both or neither');
    return UNROUTED.handle;
  }
  const action = redirect(to, { usage, cacheSeconds: cache && Math.round(cache / 1000) });
  return () => action;
}

async function routeOf(
  entry: RouteEntry,
  name: string,
  sources: Sources,
  forwardings: Forwardings,
  place: Place,
): Promise<AgentRoute> {
  const { file, folder, names, certificates } = sources;
  const { when = {}, to, discover, answer, module } = entry;
  checkActions(entry, place);
  const applications = applicationsOf(when, names, place.at('when'));
  const dictionaries = names.dictionaries(applications);
  const forwarding = to || discover ? forwardings.of(entry, dictionaries, place) : UNROUTED;
  let { handle } = forwarding;
  if (answer) handle = fixedAnswer(answer, file, dictionaries, place.at('answer'));
  else if (entry.redirect) handle = redirecting(entry.redirect, place.at('redirect'));
  return {
    name,
    when: matchOf(when, applications, names, place.at('when')),
    entry,
    hosts: (to ?? []).map(({ host }) => host.toLowerCase()),
    search: discover && searchOf(discover, names, certificates, place.at('discover')),
    forwarding,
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
  const forwardings = new Forwardings(sources.file);
  const taken = new Set<string>();
  let takesAll: string | undefined;
  for (const [index, entry] of sources.file.routes.entries()) {
    const { name = `route ${index + 1}`, when = {} } = entry;
    if (taken.has(name)) place.at(index, 'name').report('an earlier route has this name; rename one');
    if (takesAll)
      place.at(index).warn(`no request gets past ${quote(takesAll)} to this route; put that one last`);
    if (Object.keys(when).length === 0) takesAll ??= name;
    taken.add(name);
    all.push(await routeOf(entry, name, sources, forwardings, place.at(index)));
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
