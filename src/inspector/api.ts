import type { Diameter } from '../diameter.js';
import { Refusal } from './access.js';
import { describeCharts } from './charts.js';
import { resultNames } from './packets.js';
import { type About, LONGEST_SUBJECT, type Query, type TraceScope } from './protocol.js';
import { sessionRows } from './sessions.js';
import type { Viewers } from './viewers.js';

const SCOPES: readonly TraceScope[] = ['all', 'connection', 'mailbox'];

/** Gives the JSON to answer with or a promise of it, or throws a {@link Refusal}. */
type Route = (parameters: URLSearchParams) => unknown;

function numberIn(parameters: URLSearchParams, name: string): number | undefined {
  const value = parameters.get(name);
  if (value === null) return undefined;
  if (!/^\d{1,15}$/.test(value)) throw new Refusal(400, `${name} must be a whole number`);
  return Number(value);
}

const queryIn = (parameters: URLSearchParams): Query => ({
  viewer: parameters.get('viewer') ?? '',
  actor: numberIn(parameters, 'actor'),
  watchdog: numberIn(parameters, 'watchdog'),
  filter: parameters.get('filter')?.slice(0, 200),
  trace: SCOPES.find((scope) => scope === parameters.get('trace')),
  traceFilter: parameters.get('traceFilter')?.slice(0, 200),
  crashes: parameters.get('crashes') === 'true',
  follow: parameters.get('follow')?.slice(0, LONGEST_SUBJECT) || undefined,
  session: parameters.getAll('session'),
});

/** The inspector's JSON routes, by method and path. */
export function routesOf(
  diameter: Diameter,
  viewers: Viewers,
  { allowKill, showSecrets }: Pick<About, 'allowKill' | 'showSecrets'>,
): ReadonlyMap<string, Route> {
  const { debug } = diameter;
  const about: About = { allowKill, showSecrets, pid: process.pid, charts: describeCharts(), resultNames };
  const tree: Route = (parameters) =>
    debug.tree({ maxActors: numberIn(parameters, 'maxActors'), root: numberIn(parameters, 'root') });
  const kill: Route = (parameters) => {
    if (!allowKill) throw new Refusal(403, 'The inspector is read-only (allowKill)');
    const id = numberIn(parameters, 'id');
    if (id === undefined) throw new Refusal(400, 'id is required');
    if (!debug.kill(id)) throw new Refusal(404, `No living actor has the id ${id}`);
    return { killed: id };
  };
  return new Map<string, Route>([
    ['GET /api/about', () => about],
    ['GET /api/tree', tree],
    ['GET /api/snapshot', (parameters) => viewers.snapshot(queryIn(parameters))],
    ['GET /api/sessions', (parameters) => sessionRows(diameter, parameters.get('id'))],
    ['POST /api/kill', kill],
  ]);
}
