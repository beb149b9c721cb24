// One node of a relay agent. It also makes calls of its own without pause, and reports how each ended.
import { setTimeout as sleep } from 'node:timers/promises';
import { createDiameter, relay, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { nats } from 'diameter-actors/nats';

const { node, number, servers, serverPort } = JSON.parse(process.argv[2]);
const IN_FLIGHT = 16;

const diameter = createDiameter({ cluster: nats({ servers, node }) });
const service = await diameter.startService('front', {
  capabilities: { 'Origin-Host': 'front.example.com', 'Origin-Realm': 'example.com' },
  sequence: [number, 24],
  sharePeers: true,
  useSharedPeers: true,
  applications: {
    cc: {
      dictionary: creditControl,
      handleRequest: () => relay({ filter: 'realm' }),
      handleAnswer: (_answer, { extra }) => void extra?.push('answer'),
      handleError: (error, { extra }) => void extra?.push(error.code),
    },
  },
});
const { address } = await service.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
if (serverPort) await service.addTransport({ connect: tcp({ host: '127.0.0.1', port: serverPort }) });

/** For each call: the callbacks that it got, then how its promise settled. */
const calls = [];
/** By the host that answered, or by the error's code. */
const outcomes = {};
let running = true;

async function callWithoutPause() {
  while (running) {
    const story = [];
    const sessionId = `${node};${process.pid};${calls.push(story)}`;
    const request = {
      'Session-Id': sessionId,
      'Destination-Realm': 'example.net',
      'Service-Context-Id': '32251@3gpp.org',
      'CC-Request-Type': 4,
      'CC-Request-Number': 0,
    };
    const outcome = await service
      .call('cc', 'CCR', request, { filter: 'realm', extra: story, timeout: 20_000 })
      .then(
        ({ msg }) => {
          story.push(msg['Session-Id'] === sessionId ? 'resolved' : "another call's answer");
          return msg['Origin-Host'];
        },
        ({ code }) => {
          story.push(`rejected with ${code}`);
          return sleep(20, code);
        },
      );
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
}

function report(more) {
  const { nodes, peers } = service.info('cluster');
  console.log('report', JSON.stringify({ nodes: nodes.sort(), peers: peers.length, outcomes, ...more }));
}

const callers = Array.from({ length: IN_FLIGHT }, callWithoutPause);
const reporting = setInterval(report, 100);

process.once('SIGTERM', async () => {
  running = false;
  await Promise.all(callers);
  clearInterval(reporting);
  const pendingCalls = service.info('pendingCalls');
  await diameter.stop();
  report({ pendingCalls, stories: [...new Set(calls.map((story) => story.join(', ')))] });
});
report();
console.log('listening', address.port);
