/** `npm start`: a charging server and a gateway on loopback, a session between them, and a recovery. */
import creditControl from '../dictionaries/generated/credit-control.js';
import { type ActorNode, createDiameter, tcp } from './index.js';

const REQUEST_TYPES = { initial: 1, update: 2, termination: 3 } as const;
/** Far below RFC 3539's six seconds, so that the recovery is quick to watch. */
const watchdogTimer = (): number => 500;

const diameter = createDiameter();

const ocs = await diameter.startService('ocs', {
  capabilities: { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net' },
  applications: {
    cc: {
      dictionary: creditControl,
      handleRequest: {
        CCR: ({ msg }) => ({
          'Result-Code': 2001,
          'CC-Request-Type': msg['CC-Request-Type'],
          'CC-Request-Number': msg['CC-Request-Number'],
          'Granted-Service-Unit': msg['Requested-Service-Unit'] && { 'CC-Time': 600 },
        }),
      },
    },
  },
  watchdogTimer,
});
const listener = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
const port = listener.address?.port;
console.log(`ocs.example.net listens on 127.0.0.1:${port}`);

const pgw = await diameter.startService('pgw', {
  capabilities: { 'Origin-Host': 'pgw.example.com', 'Origin-Realm': 'example.com' },
  applications: { cc: { dictionary: creditControl } },
  watchdogTimer,
});
pgw.subscribe((event) => {
  if (event.type === 'watchdog') console.log(`  pgw's watchdog: ${event.from} -> ${event.to}`);
});
await pgw.addTransport({ connect: tcp({ host: '127.0.0.1', port }) });
await pgw.waitForPeer({ timeout: 5000 });

async function carrySession(): Promise<void> {
  const sessionId = pgw.sessionId();
  console.log(`\nSession ${sessionId}`);
  for (const [number, [label, type]] of Object.entries(REQUEST_TYPES).entries()) {
    const { msg } = await pgw.call('cc', 'CCR', {
      'Session-Id': sessionId,
      'Destination-Realm': 'example.net',
      'Service-Context-Id': '32251@3gpp.org',
      'CC-Request-Type': type,
      'CC-Request-Number': number,
      'Requested-Service-Unit': label === 'termination' ? undefined : {},
    });
    const seconds = msg['Granted-Service-Unit']?.['CC-Time'];
    console.log(
      `  CCR ${label}: Result-Code ${msg['Result-Code']}${seconds ? `, ${seconds} s granted` : ''}`,
    );
  }
}

const flatten = (actor: ActorNode): ActorNode[] => [actor, ...actor.children.flatMap(flatten)];

function printTree({ id, kind, name, state, children }: ActorNode, depth = 0): void {
  console.log(`${'  '.repeat(depth)}${kind} ${name} <${id}> ${state}`);
  for (const child of children) printTree(child, depth + 1);
}

await carrySession();

const victim = flatten(diameter.debug.tree()).findLast(({ name }) => name === 'service:pgw');
const transport = victim && flatten(victim).find(({ kind }) => kind === 'transport');
if (!transport) throw new Error('The gateway has no transport actor');
console.log(`\nKilling the gateway's transport actor <${transport.id}>`);
const events = diameter.events('pgw', { signal: AbortSignal.timeout(10_000) });
const serverEvents = diameter.events('ocs', { signal: AbortSignal.timeout(10_000) });
diameter.debug.kill(transport.id);
for (const stream of [events, serverEvents]) for await (const { type } of stream) if (type === 'up') break;

await carrySession();
console.log();
printTree(diameter.debug.tree());
console.log('\nStopping');
await diameter.stop();
