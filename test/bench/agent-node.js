// Usage: node agent-node.js UPSTREAM_PORT FIRST_PEER_NUMBER [scraped]
// `diameter agent` with IMSI routes and sticky sessions, and otherwise on its defaults.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Agent } from '../../dist/src/agent/agent.js';
import { serveOrders } from './orders.js';

const ROUTES = 1000;
const [upstream, first, scraped] = process.argv.slice(2);
// The echo numbers its names by connection.
const server = `server${first}.example.net`;
const route = (number) =>
  `  - { when: { application: gy, imsi: 00101${String(number).padStart(3, '0')}* }, to: ${server}, sticky: session }`;

const folder = mkdtempSync(join(tmpdir(), 'diameter-bench-'));
const path = join(folder, 'agent.yaml');
writeFileSync(
  path,
  `host: dra.example.org
realm: example.org
listen: [{ tcp: 127.0.0.1:0 }]
peers: [{ host: ${server}, tcp: 127.0.0.1:${upstream} }]
routes:
${Array.from({ length: ROUTES }, (_, number) => route(number)).join('\n')}
`,
);
const lines = [];
const agent = await Agent.start(path, { say: (line) => lines.push(line), warn() {} });
rmSync(folder, { recursive: true });
await agent.service.waitForPeer();
const said = (start) => lines.find((line) => line.startsWith(start));
if (scraped) await fetch(said('metrics at ').replace(/.* /, ''));

await serveOrders(
  { port: Number(said('listening on ').replace(/.*:/, '')) },
  {
    usage: () => ({
      routesUsed: agent.routing.routes.all.filter(({ hits }) => hits > 0).length / ROUTES,
      requests: agent.routing.routes.all.reduce((sum, { hits }) => sum + hits, 0),
      ...agent.routing.affinity.statistics(),
    }),
  },
);
