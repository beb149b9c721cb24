// The rows for traffic as networks carry it: one message to a write, captured messages, TLS and SCTP.
import { execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { CORPUS, DICTIONARIES, readCaptured } from './captured.js';
import { atLeast, atMost, rateOver } from './checks.js';
import { dictionaryFile } from './otp-dictionary.js';
import {
  interleave,
  load,
  scratch,
  startEcho,
  startOtp,
  startOurs,
  stopAll,
  WARM_UP_SECONDS,
} from './processes.js';

const GATEWAYS = 16;
const RATES = [5000, 50_000, 100_000];

const loadEach = (servers, ...shape) =>
  interleave(
    Object.fromEntries(
      Object.entries(servers).map(([name, server]) => [name, server && (() => load(server, ...shape))]),
    ),
  );

export async function fixedRate() {
  const servers = { ours: await startOurs('server'), echo: await startEcho() };
  const otp = await startOtp('server');
  const { otp: otpAtMost } = await loadEach({ ...servers, otp }, 4, 64);
  const figures = {};
  const checks = [];
  for (const rate of RATES) {
    const label = `${rate.toLocaleString('en')} a second`;
    // OTP queues without limit what it cannot keep up with.
    const taking = { ...servers, otp: otpAtMost?.perSecond > rate ? otp : undefined };
    const { ours, echo, ...others } = await loadEach(taking, GATEWAYS, `@${rate}`);
    for (const [name, each] of Object.entries({ ours, echo, ...others })) figures[`${label}, ${name}`] = each;
    checks.push(
      atMost(`${label}: CPU over the echo’s`, ours.cpu / echo.cpu, 1.1),
      atMost(`${label}: p99 over the echo’s`, ours.p99 / echo.p99, 1.5),
    );
  }
  const note = otpAtMost && `OTP is left out above its ${otpAtMost.perSecond} a second in batches.`;
  return { figures, checks, note };
}

export async function firstSecond() {
  const cold = (startServer) => async () => {
    const server = await startServer('server');
    const figures = server && (await load(server, GATEWAYS, '@20000', 0));
    await stopAll();
    return figures ?? {};
  };
  const figures = await interleave({ ours: cold(startOurs), otp: cold(startOtp), echo: cold(startEcho) });
  return {
    figures,
    checks: [atMost('The first second at 20,000: latest answer in ms', figures.ours.latest / 1000, 100)],
  };
}

const hasOthers = (value) =>
  typeof value === 'object' &&
  !Buffer.isBuffer(value) &&
  (value.AVP?.length > 0 || Object.values(value).some(hasOthers));

export async function captured() {
  if (!existsSync(CORPUS))
    return { figures: {}, checks: [], note: '../shared is missing, so this was not measured.' };
  const { requests, answers } = readCaptured();
  const save = (name, packets) => writeFileSync(scratch(name), Buffer.concat(packets.map(({ bin }) => bin)));
  save('requests', requests);
  save('answers', answers);
  for (const dictionary of DICTIONARIES) {
    const own = [...requests, ...answers].filter(({ header }) => header.applicationId === dictionary.id);
    writeFileSync(scratch(`${dictionary.name}.dia`), dictionaryFile(dictionary, own));
  }
  const servers = { ours: await startOurs('captured'), otp: await startOtp('captured', scratch('')) };
  const figures = await loadEach(servers, 4, 64, WARM_UP_SECONDS, 'mix', scratch('requests'));
  const outside = requests.filter(({ msg }) => hasOthers(msg)).length;
  return {
    figures,
    note: `${requests.length} requests, ${outside} of them with AVPs outside the grammar.`,
    checks: [atLeast('Captured Gx, Gy and S6a: rate over OTP’s', rateOver(figures.ours, figures.otp), 7)],
  };
}

export async function tls() {
  const files = [scratch('cert.pem'), scratch('key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=server.example.net';
  execFileSync('openssl', [...request.split(' '), '-out', files[0], '-keyout', files[1]], { stdio: 'pipe' });
  const secure = (server) => server && { ...server, tls: true };
  const servers = {
    ours: secure(await startOurs('tls', ...files)),
    otp: secure(await startOtp('tls', ...files)),
  };
  const figures = await loadEach(servers, 4, 64);
  return {
    figures,
    checks: [atLeast('TLS, 4 × 64: rate over OTP’s', rateOver(figures.ours, figures.otp), 5)],
  };
}

export async function sctp() {
  if (!existsSync('/proc/net/sctp'))
    return {
      figures: {},
      checks: [],
      note: 'The kernel has no SCTP. Run this row under ../shared/tools/with-sctp.',
    };
  const servers = { ours: await startOurs('sctp'), otp: await startOtp('sctp') };
  const figures = await loadEach(servers, 4, 64, WARM_UP_SECONDS, 'sctp');
  return {
    figures,
    checks: [atLeast('SCTP, 4 × 64: rate over OTP’s', rateOver(figures.ours, figures.otp), 1)],
  };
}
