// What each row measures. A row resolves with its `figures` and its `checks` against the targets.

import { setTimeout as sleep } from 'node:timers/promises';
import { agent } from './agent.js';
import { capture } from './capture.js';
import { atLeast, atMost, rateOver } from './checks.js';
import { benchmarkCluster } from './cluster.js';
import { benchmarkCodec } from './codec.js';
import { benchmarkDictionaries } from './dictionaries.js';
import { benchmarkLinearity } from './linearity.js';
import { overload } from './overload.js';
import {
  interleave,
  isInstalled,
  load,
  SECONDS,
  startEcho,
  startOtp,
  startOurs,
  startScript,
  stopAll,
  WARM_UP_SECONDS,
} from './processes.js';
import { captured, firstSecond, fixedRate, sctp, tls } from './real-traffic.js';
import { routes } from './routes.js';
import { season } from './seasoning.js';

const WATCHDOG_SECONDS = 30;
const WATCHDOG_ROUNDS = 3;

const loading = (server, ...shape) => server && (() => load(server, ...shape));
const calling = (client, inFlight) => client && (() => client.order('call', inFlight, SECONDS * 1000));

async function server() {
  const started = {
    ours: await startOurs('server'),
    async: await startOurs('async'),
    seasoned: await startOurs('seasoned'),
    otp: await startOtp('server'),
    echo: await startEcho(),
  };
  const { commands, answers } = await season(started.seasoned.port);
  const figures = await interleave(
    Object.fromEntries(Object.entries(started).map(([name, each]) => [name, loading(each, 4, 64)])),
  );
  const { ours, otp, seasoned } = figures;
  return {
    figures,
    note: `"seasoned" first answered ${answers} messages of ${commands} commands, most of them faulty.`,
    checks: [
      atLeast('Server, 4 × 64: rate over OTP’s', rateOver(ours, otp), 7),
      atMost('Server, 4 × 64: p99 over OTP’s', ours.p99 / otp?.p99, 0.25),
      atLeast('Async handler: rate over a plain one’s', rateOver(figures.async, ours), 0.85),
      atLeast('After other messages and errors: rate over OTP’s', rateOver(seasoned, otp), 7),
    ],
  };
}

async function latency() {
  const figures = await interleave({
    ours: loading(await startOurs('server'), 1, 1),
    otp: loading(await startOtp('server'), 1, 1),
    echo: loading(await startEcho(), 1, 1),
  });
  const ratio = figures.ours.p50 / figures.echo.p50;
  return { figures, checks: [atMost('One at a time: median latency over the echo’s', ratio, 1.5)] };
}

async function client() {
  const { port } = await startEcho();
  const figures = await interleave({
    ours: calling(await startOurs('client', port), 256),
    otp: calling(await startOtp('client', port), 256),
  });
  const ratio = rateOver(figures.ours, figures.otp);
  return { figures, checks: [atLeast('Client, 256 in flight: rate over OTP’s', ratio, 5)] };
}

async function relay() {
  const { port } = await startEcho();
  const figures = await interleave({
    ours: loading(await startOurs('relay', port), 4, 64),
    otp: loading(await startOtp('relay', port), 4, 64),
  });
  const ratio = rateOver(figures.ours, figures.otp);
  return { figures, checks: [atLeast('Relay, 4 × 64: rate over OTP’s', ratio, 8)] };
}

async function codec() {
  const rows = await benchmarkCodec();
  return {
    figures: Object.fromEntries(rows.map(({ name, ...figures }) => [name, figures])),
    checks: rows.map(({ name, cpu, otpCpu }) => atLeast(`Codec, ${name}: speed over OTP’s`, otpCpu / cpu, 5)),
  };
}

async function peers() {
  const [ours, { port }] = [await startOurs('server'), await startEcho()];
  const figures = await interleave({
    'serve 4': loading(ours, 4, 64),
    'serve 1,000': loading(ours, 1000, 64, 1),
    'call one of 4': calling(await startOurs('client', port, 4), 1),
    'call one of 1,000': calling(await startOurs('client', port, 1000), 1),
  });
  const picking = figures['call one of 1,000'].cpu / figures['call one of 4'].cpu;
  return {
    figures,
    checks: [
      atLeast(
        '1,000 active peers: rate over that of 4',
        rateOver(figures['serve 1,000'], figures['serve 4']),
        0.6,
      ),
      atMost('Calling one of 1,000 peers: CPU over one of 4', picking, 2),
    ],
  };
}

/** The first round of watchdogs pays for compiling their code. Of the rest it takes the mean, to keep rare collections in. */
async function idle() {
  const PEERS = 10_000;
  const ours = await startOurs('server');
  const empty = await ours.order('memory');
  const peers = await load(ours, PEERS, 0);
  const percentOfCore = async (rounds, extraSeconds = 0) => {
    const before = await ours.order('usage');
    await sleep((rounds * WATCHDOG_SECONDS + extraSeconds) * 1000);
    const after = await ours.order('usage');
    return (after.cpu - before.cpu) / (rounds * WATCHDOG_SECONDS) / 10_000;
  };
  // The peers came together, so the rounds are bursts. Each sample ends between two of them.
  const first = await percentOfCore(1, WATCHDOG_SECONDS / 2);
  const later = await percentOfCore(WATCHDOG_ROUNDS);
  const { watchdogs } = await peers.order();
  if (watchdogs < PEERS * (WATCHDOG_ROUNDS + 1))
    throw new Error(`Only ${watchdogs} DWRs came to ${PEERS} peers`);
  const bytes = ((await ours.order('memory')).bytes - empty.bytes) / PEERS;
  return {
    figures: { ours: { bytes, 'percent of a core, first round': first, later } },
    checks: [
      atMost('10,000 idle peers: KB of heap each', bytes / 1000, 25),
      atMost('10,000 idle peers: % of a core', later, 5),
    ],
  };
}

async function pending() {
  const [FEW, MANY] = [10_000, 100_000];
  const echo = await startEcho();
  const ours = await startOurs('client', echo.port);
  const waves = (size) => async () => {
    await echo.order('hold', size);
    return ours.order('waves', size, MANY);
  };
  const weigh = async () => {
    await echo.order('hold', MANY + 1);
    const weight = await ours.order('leavePending', MANY);
    await echo.order('hold', 0);
    await ours.order('finishPending');
    return weight;
  };
  const figures = await interleave({ '10,000': waves(FEW), '100,000': waves(MANY), weight: weigh });
  return {
    figures,
    checks: [
      atMost('100,000 pending calls: KB each beyond the message', figures.weight.bytes / 1000, 1.5),
      atMost(
        '100,000 pending calls: CPU each over 10,000',
        figures['100,000'].cpu / figures['10,000'].cpu,
        1.15,
      ),
    ],
  };
}

async function sessions() {
  const MANY = 1_000_000;
  const start = (role) => startScript('sessions.js', role);
  const wholeSessions = (server) => loading(server, 4, 64, WARM_UP_SECONDS, 'sessions');
  const [plain, keeping] = [await start('plain'), await start('sessions')];
  const figures = await interleave({ plain: wholeSessions(plain), sessions: wholeSessions(keeping) });
  const { right, wrong, open } = await keeping.order('endings');
  if (right === 0 || wrong + open > 0)
    throw new Error(
      `${right} sessions ended with the right usage, ${wrong} with a wrong one, and ${open} not at all`,
    );
  await stopAll();
  const idle = await (await start('idle')).order('fillAndExpire', MANY);
  return {
    figures: { ...figures, '1,000,000 idle': idle },
    note: `${right} sessions of three requests each ended with the usage that was reported.`,
    checks: [
      atLeast(
        'Session server, 4 × 64: rate over a plain one’s',
        rateOver(figures.sessions, figures.plain),
        0.5,
      ),
      atMost('1,000,000 idle sessions: KB each', idle.bytes / 1000, 1),
      atMost('1,000,000 sessions expiring together: longest pause in ms', idle['longest pause, ms'], 100),
    ],
  };
}

async function cluster() {
  if (!isInstalled('nats-server', '--version'))
    return { figures: {}, checks: [], note: 'nats-server is not installed, so this was not measured.' };
  const { figures, speedUp } = await benchmarkCluster();
  return { figures, checks: [atLeast('A 1 ms handler: rate on two threads over one', speedUp, 1.6)] };
}

function dictionaries() {
  const rows = benchmarkDictionaries();
  return {
    figures: {},
    checks: rows.map(({ name, milliseconds, target }) =>
      atMost(`Dictionaries, ${name}: ms`, milliseconds, target),
    ),
  };
}

const linearity = async () => ({ figures: await benchmarkLinearity(), checks: [] });

export const ROWS = {
  server,
  latency,
  'fixed-rate': fixedRate,
  'first-second': firstSecond,
  captured,
  tls,
  sctp,
  client,
  relay,
  agent,
  codec,
  peers,
  idle,
  pending,
  sessions,
  cluster,
  dictionaries,
  linearity,
  overload,
  capture,
  // Last, since it leaves much garbage, and other rows measure this process's CPU time.
  routes,
};
