// One charging server in several processes, which share a listening port through node:cluster.
// With a NATS server they also act as one Diameter node. Without one, each process stands alone.
// Usage: node processes.ts [port] [processes] [NATS server]
import cluster from 'node:cluster';
import { availableParallelism } from 'node:os';
import { clusterNodes, createDiameter, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { nats } from 'diameter-actors/nats';

const port = Number(process.argv[2] ?? 3868);
const processes = Number(process.argv[3] ?? availableParallelism());
const servers = process.argv[4];
const SIGNALS = ['SIGINT', 'SIGTERM'];

function supervise(): void {
  let stopping = false;
  const start = (slot: number): void => {
    cluster.fork({ SLOT: slot }).on('exit', () => {
      // The pause keeps a process that cannot start from taking a whole core.
      if (!stopping) setTimeout(() => stopping || start(slot), 1000);
    });
  };
  for (let slot = 0; slot < processes; slot++) start(slot);
  for (const signal of SIGNALS) {
    process.once(signal, () => {
      stopping = true;
      for (const worker of Object.values(cluster.workers ?? {})) worker?.process.kill('SIGTERM');
    });
  }
}

async function serve(slot: number): Promise<void> {
  const node = `ocs-${slot}`;
  const diameter = createDiameter({ cluster: servers ? nats({ servers, node }) : undefined });

  const ocs = await diameter.startService('ocs', {
    capabilities: { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net' },
    strictDestination: true,
    overload: 'shed',
    // The top eight bits of every identifier are this process's own.
    sequence: [slot, 24],
    // Any process can call any peer, and a session has one home, whichever connection it comes by.
    ...(servers && { sharePeers: true, useSharedPeers: true, spawnOpt: clusterNodes() }),
    applications: {
      cc: {
        dictionary: creditControl,
        handleRequest: {
          CCR: ({ msg }) => ({
            'Result-Code': 2001,
            'CC-Request-Type': msg['CC-Request-Type'],
            'CC-Request-Number': msg['CC-Request-Number'],
            'User-Name': node,
          }),
        },
      },
    },
  });

  // The primary process owns the port, and deals its connections out in turn.
  const { address } = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port }) });

  for (const signal of SIGNALS) {
    process.on(signal, () => diameter.stop({ drain: 5000 }).then(() => process.exit()));
  }
  console.log(`${node} listens on port ${address?.port}`);
}

if (cluster.isPrimary) supervise();
else await serve(Number(process.env.SLOT));
