/** Which route takes a request, and why each earlier one does not. */
import relayDictionary from '../../dictionaries/generated/relay.js';
import { decode } from '../index.js';
import { quote } from './file/faults.js';
import type { RouteEntry } from './file/schema.js';
import { BY_REALM } from './forwarding.js';
import type { Plan } from './plan.js';

export interface Explanation {
  readonly skipped: readonly { readonly route: string; readonly why: string }[];
  /** Null if none takes it. */
  readonly route: string | null;
  /** What then happens to it, step by step. */
  readonly steps: readonly string[];
}

const DESTINATION_HOST = 293;
const ORIGIN_HOST = 264;

function nextHops({ to = [], discover }: RouteEntry): string {
  if (discover) return `a peer that DNS gives for ${discover.realm ?? discover.host}`;
  if (to[0]?.host === BY_REALM) return 'a peer in its Destination-Realm';
  const described = to.map(({ host, priority, weight }) => {
    const notes = [
      priority !== undefined && `priority ${priority}`,
      weight !== undefined && `weight ${weight}`,
    ].filter(Boolean);
    return notes.length > 0 ? `${host} (${notes.join(', ')})` : host;
  });
  return described.join(' or ');
}

function stepsOf(
  entry: RouteEntry | undefined,
  destinationHost: string | undefined,
  ownHost: string,
): string[] {
  const { module, answer, redirect, edit = {}, sticky, to, discover } = entry ?? {};
  const steps = module ? [`${module} is asked, and the rest holds only if it returns nothing`] : [];
  if (answer)
    return [
      ...steps,
      `the agent answers ${answer.result}${answer.vendor ? ` of vendor ${answer.vendor}` : ''}`,
    ];
  if (redirect) return [...steps, `the agent redirects it to ${redirect.to.join(' or ')}`];
  const changed = ({ set = {}, remove = [], add = {} }: NonNullable<typeof edit.request>) => [
    ...Object.keys(set),
    ...remove,
    ...Object.keys(add),
  ];
  if (edit.request) steps.push(`it is edited: ${changed(edit.request).join(', ')}`);
  if (destinationHost !== undefined && !changed(edit.request ?? {}).includes('Destination-Host')) {
    steps.push(
      destinationHost.toLowerCase() === ownHost.toLowerCase()
        ? 'its Destination-Host is the agent, so no server will get it unless an edit removes or sets that'
        : `it goes to its Destination-Host ${quote(destinationHost)}, if that is connected`,
    );
  }
  steps.push(
    entry && (to || discover)
      ? `unless its session is bound to a server, it goes to ${nextHops(entry)}`
      : 'unless its session is bound to a server, the agent answers 3002, or 3003 for a realm that it does not know',
  );
  if (sticky) steps.push(`its session then stays on the server that answers (sticky: ${sticky})`);
  if (edit.answer) steps.push(`its answer is edited: ${changed(edit.answer).join(', ')}`);
  return steps;
}

/** `from` is the peer that hands the request over. By default it is the request's Origin-Host. */
export function explain({ file, routes }: Plan, bin: Buffer, from?: string): Explanation {
  const { avps } = decode(relayDictionary, bin);
  const textOf = (wanted: number) =>
    avps.find(({ code, vendorId }) => code === wanted && vendorId === undefined)?.data.toString();
  const { rule, skipped } = routes.rules.explain({ bin }, from ?? textOf(ORIGIN_HOST));
  return {
    skipped: skipped.map(({ rule: { name }, why }) => ({ route: name, why })),
    route: rule?.name ?? null,
    steps: stepsOf(rule?.entry, textOf(DESTINATION_HOST), file.host),
  };
}
