import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { createDiameter, DiameterError } from '../index.js';
import { serveInspector } from '../inspector.js';
import { type Gateway, session, startGateway, startServer } from './charging.js';

/** Sessions started by each gateway per tick, on average. */
const LOADS = { pgw: 3, smsc: 1 };
const TICK = 50;
const CREDIT_LIMIT_REACHED = 4012;
const USER_UNKNOWN = 5030;

/** Stands in for a balance lookup: it takes a while, and some subscribers are refused. */
async function rate(subscriber = ''): Promise<number> {
  await sleep(1 - 3 * Math.log(1 - Math.random()));
  if (subscriber.endsWith('99')) return USER_UNKNOWN;
  return Math.random() < 0.03 ? CREDIT_LIMIT_REACHED : 2001;
}

async function carrySession(gateway: Gateway): Promise<void> {
  const subscriber = `155555501${String(Math.floor(Math.random() * 100)).padStart(2, '0')}`;
  try {
    for await (const _answer of session(gateway, subscriber)) await sleep(Math.random() * 200);
  } catch (error) {
    // Calls fail while a killed actor is being replaced, and at the end.
    if (!(error instanceof DiameterError)) throw error;
  }
}

function offerLoad(gateway: Gateway, load: number): NodeJS.Timeout {
  return setInterval(() => {
    const wave = 1 + 0.5 * Math.sin(performance.now() / 1500 + load);
    const sessions = Math.floor(load * wave + Math.random());
    for (let count = 0; count < sessions; count++) void carrySession(gateway);
  }, TICK);
}

/** Carries traffic and serves the inspector, until interrupted. */
export async function live(): Promise<void> {
  const diameter = createDiameter({ logger: pino({ level: 'silent' }) });
  const port = await startServer(diameter, rate);
  const timers: NodeJS.Timeout[] = [];
  for (const [name, load] of Object.entries(LOADS)) {
    timers.push(offerLoad(await startGateway(diameter, name, port), load));
  }
  const inspector = await serveInspector(diameter, { allowKill: true });
  const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  console.log(`ocs.example.net listens on 127.0.0.1:${port}, and two gateways send it traffic.`);
  console.log(`\nInspector: ${inspector.url}`);
  console.log("\nKill a gateway's transport actor there to see it recover. Ctrl-C stops.");
  await interrupted;
  for (const timer of timers) clearInterval(timer);
  await diameter.stop();
}
