// The routing agent beside the plain relay, under whole sessions of many subscribers.
import { atLeast, rateOver } from './checks.js';
import { interleave, load, startEcho, startOurs, startScript, WARM_UP_SECONDS } from './processes.js';

export async function agent() {
  const { port } = await startEcho();
  // One after the other, since the echo names itself by the order in which they dial.
  const started = {
    relay: await startOurs('relay', port),
    agent: await startScript('agent-node.js', port, 1),
    'agent, scraped': await startScript('agent-node.js', port, 2, 'scraped'),
  };
  // Before its code has been compiled, an agent on a busy machine would shed some of a full load.
  for (const each of Object.values(started)) await load(each, 4, 4, 2, 'sessions');
  const figures = await interleave(
    Object.fromEntries(
      Object.entries(started).map(([name, each]) => [
        name,
        () => load(each, 4, 64, WARM_UP_SECONDS, 'sessions'),
      ]),
    ),
  );
  const { routesUsed, requests, found, bindings } = await started.agent.order('usage');
  // Each session has three requests, of which the last two follow its binding.
  if (found !== (2 * requests) / 3 || bindings > 0)
    throw new Error(`Of ${requests} requests ${found} found a binding, and ${bindings} bindings are left`);
  const overRelay = (name) => rateOver(figures[name], figures.relay);
  return {
    figures,
    note: `${requests / 3} sessions went by 1,000 IMSI routes. "scraped" also times each request for Prometheus, and has ${overRelay('agent, scraped').toFixed(2)} of the relay's rate.`,
    checks: [
      atLeast(
        'Agent with IMSI routes and sticky sessions: rate over the plain relay’s',
        overRelay('agent'),
        0.6,
      ),
      atLeast('Agent: share of its routes that the load used', routesUsed, 1),
    ],
  };
}
