import { pino } from 'pino';
import { type ActorNode, createDiameter } from '../index.js';
import { type Gateway, session, startGateway, startServer } from './charging.js';

const flatten = (actor: ActorNode): ActorNode[] => [actor, ...actor.children.flatMap(flatten)];

async function printSession(gateway: Gateway): Promise<void> {
  console.log('\nA charging session');
  for await (const { label, resultCode, seconds } of session(gateway, '15555550100')) {
    console.log(`  CCR ${label}: Result-Code ${resultCode}${seconds ? `, ${seconds} s granted` : ''}`);
  }
}

/** A session, a crash, the recovery, and another session. */
export async function tour(): Promise<void> {
  // The crash is on purpose and is told in words, so its log records would only be in the way.
  const diameter = createDiameter({ logger: pino({ level: 'silent' }) });
  const port = await startServer(diameter, () => 2001);
  console.log(`ocs.example.net listens on 127.0.0.1:${port}`);
  const pgw = await startGateway(diameter, 'pgw', port);
  console.log('pgw.example.com is connected to it');
  await printSession(pgw);

  const service = diameter.debug.tree().children.find(({ name }) => name === 'service:pgw');
  const transport = service && flatten(service).find(({ kind }) => kind === 'transport');
  if (!transport) throw new Error('The gateway has no transport actor');
  console.log(`\nKilling the gateway's transport actor <${transport.id}>`);
  const unsubscribe = pgw.service.subscribe((event) => {
    if (event.type === 'watchdog') console.log(`  watchdog: ${event.from} -> ${event.to}`);
  });
  const streams = ['pgw', 'ocs'].map((name) =>
    diameter.events(name, { signal: AbortSignal.timeout(10_000) }),
  );
  diameter.debug.kill(transport.id);
  for (const stream of streams) for await (const { type } of stream) if (type === 'up') break;
  unsubscribe();
  await printSession(pgw);

  console.log(`\n${diameter.debug.text()}`);
  await diameter.stop();
  console.log('\nStopped. To watch it live in a browser: npm start -- --inspect');
}
