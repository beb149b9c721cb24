/** All that a file asks for, checked and built, with nothing started. So a faulty file changes nothing. */
import { dirname, resolve } from 'node:path';
import type { Capabilities, ToleranceRules } from '../index.js';
import { capabilitiesFor } from './advertise.js';
import { Certificates } from './certificates.js';
import { AgentText } from './file/agent-text.js';
import { type Fault, FaultyFile, Place } from './file/faults.js';
import type { AgentFile } from './file/schema.js';
import { type Link, linksOf } from './links.js';
import { Names } from './names.js';
import { type Routes, routesOf } from './routes.js';
import { type Sharing, sharingOf } from './sharing.js';
import { toleranceOf } from './tolerance.js';

export interface Plan {
  readonly file: AgentFile;
  readonly capabilities: Partial<Capabilities>;
  readonly tolerate: ToleranceRules | undefined;
  readonly links: readonly Link[];
  readonly routes: Routes;
  readonly sharing: Sharing;
  readonly warnings: readonly Fault[];
  /** For a fault that shows only when the plan is carried out, such as a port in use. */
  readonly root: Place;
  /** The error for what has been reported at `root`. */
  refusal(): Promise<FaultyFile>;
}

/** Some peers refuse an agent that advertises only relaying, or send it nothing. */
function advertisedByDefault({ routes }: AgentFile): NonNullable<AgentFile['advertise']> {
  const named = routes.flatMap(({ when }) => when?.application ?? []);
  return ['relay', ...named].map((application) => ({ application }));
}

function checkWhole(file: AgentFile, certificates: Certificates, root: Place): void {
  const { listen = [], peers = [], routes, limits = [], doic, shedding, overload = 'shed' } = file;
  if (listen.length + peers.length === 0 && !file.cluster && !routes.some(({ discover }) => discover))
    root.report('the agent would have no connections; add "listen" or "peers"');
  if (file.certificates && !certificates.areUsed)
    root
      .at('certificates')
      .warn('nothing uses them, so every connection is in clear; add "tls: true" to a listener or a peer');
  if (shedding && overload !== 'shed')
    root.at('shedding').reportKey('it needs "overload: shed"; remove one of them');
  if (doic && !doic.reactTo && !doic.reportTo)
    root.at('doic').reportKey('it does nothing; give reactTo, reportTo or both');
  if (doic?.forwardedBy && !doic.reactTo)
    root.at('doic', 'forwardedBy').reportKey('it chooses among reactTo; give that too');
  for (const [index, limit] of limits.entries()) {
    if (!limit.incoming && !limit.outgoing)
      root.at('limits', index).report('it limits nothing; give incoming or outgoing');
    for (const key of ['incoming', 'outgoing'] as const) {
      const { perSecond, burst, inFlight } = limit[key] ?? { inFlight: 1 };
      if (perSecond === undefined && (burst !== undefined || inFlight === undefined))
        root.at('limits', index, key).report('it has no rate; give perSecond, or inFlight alone');
    }
  }
}

/** @throws FaultyFile, or an Error if there is nothing to read. */
export async function loadPlan(path: string): Promise<Plan> {
  const text = new AgentText(path);
  const file = await text.read();
  const folder = dirname(resolve(path));
  const root = new Place();
  const refusal = async () => new FaultyFile(await text.locate(root.problems));
  const names = await Names.load(file.dictionaries ?? [], folder, root.at('dictionaries'));
  // Without its dictionary, each of a file's own names would be one more fault.
  if (root.problems.length > 0) throw await refusal();
  const certificates = new Certificates(file.certificates, folder, root.at('certificates'));
  const sources = { file, folder, names, certificates };
  const links = await linksOf(sources, root);
  const routes = await routesOf(sources, root.at('routes'));
  const sharing = sharingOf(file, folder, root);
  // The routes have reported the names that they do not know.
  const advertised = file.advertise ? root.at('advertise') : new Place();
  const capabilities = capabilitiesFor(file.advertise ?? advertisedByDefault(file), names, advertised);
  const tolerate = file.tolerate && toleranceOf(file, root.at('tolerate'));
  checkWhole(file, certificates, root);
  if (!routes || root.problems.length > 0) throw await refusal();
  const warnings = await text.locate(root.warnings);
  return { file, capabilities, tolerate, links, routes, sharing, warnings, root, refusal };
}
