/** Agents in this process, with servers and clients on loopback. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import { expect, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { Agent } from '../../src/agent/agent.js';
import { loadPlan } from '../../src/agent/plan.js';
import { ours } from '../interop/support/nodes.js';
import { eventually } from '../support/async.js';
import { folder, manifest, root } from '../support/files.js';
import { cca, ccr } from '../support/network.js';
import { start } from '../support/processes.js';
import { recordingLogger } from '../support/recorders.js';

const BASICS = {
  host: 'dra.example.org',
  realm: 'example.org',
  listen: [{ tcp: '127.0.0.1:0' }],
  monitor: { http: false, inspector: false },
};

/** Text is the whole file. An object has the keys that differ from those of an agent that only listens. */
export const yamlOf = (file: string | object) =>
  typeof file === 'string' ? file : stringify({ ...BASICS, ...file }, { aliasDuplicateObjects: false });

/** Each fault of a file, as `LINE:COLUMN: MESSAGE`. */
export async function faultsOf(file: string | Buffer, others = {}): Promise<string[]> {
  const at = folder({ 'agent.yaml': file, ...others });
  return loadPlan(at('agent.yaml')).then(
    () => [],
    (error) => error.message.replaceAll(`${at()}/`, '').split('\n'),
  );
}

export async function startAgent(file: string | object, others = {}) {
  const at = folder({ 'agent.yaml': yamlOf(file), ...others });
  const { logger, logs } = recordingLogger();
  const lines: string[] = [];
  const agent = await Agent.start(at('agent.yaml'), { logger, say: (line) => lines.push(line), warn() {} });
  onTestFinished(() => agent.stop());
  /** The ports that it has said it listens on. */
  const ports = () => lines.flatMap((line) => /^listening on .*:(\d+)$/.exec(line)?.[1] ?? []).map(Number);
  return Object.assign(agent, {
    at,
    logs,
    lines,
    ports,
    port: ports()[0]!,
    reloadWith(next: string | object) {
      writeFileSync(at('agent.yaml'), yamlOf(next));
      return agent.reload();
    },
  });
}

/** Runs the built command until it has started. */
export async function spawnAgent(file: string | object, others = {}) {
  const at = folder({ 'agent.yaml': yamlOf(file), ...others });
  const program = start(process.execPath, [join(root, manifest.bin.diameter), 'agent', 'agent.yaml'], {
    cwd: at(),
  });
  const pid = Number((await program.line(/has started, as process (\d+)$/))[1]);
  const ports = program.lines.flatMap((line) => / listening on .*:(\d+)$/.exec(line)?.[1] ?? []).map(Number);
  return {
    ...program,
    at,
    ports,
    port: ports[0]!,
    /** Resolves with whether the file was taken. */
    async reloadWith(next: string | object) {
      writeFileSync(at('agent.yaml'), yamlOf(next));
      process.kill(pid, 'SIGHUP');
      return !(await program.line(/ (was not )?reloaded/))[1];
    },
  };
}

/** A Credit-Control and Gx server. `entry` is its line under `peers`, and `requests` has what it was sent. */
export async function server(host: string, answer: any = cca, transport = {}) {
  const requests: any[] = [];
  const CCR = (request) => {
    requests.push(request);
    return answer(request);
  };
  const handleRequest = { CCR };
  const service = await ours(host, {
    cc: { dictionary: creditControl, handleRequest },
    gx: { dictionary: gx, handleRequest },
  });
  const port = await service.listen(transport);
  return Object.assign(service, { host, requests, port, entry: { host, tcp: `127.0.0.1:${port}` } });
}

export const ofImsi = (imsi: string) => ({
  'Subscription-Id': [{ 'Subscription-Id-Type': 1, 'Subscription-Id-Data': imsi }],
});

/** A Credit-Control client that has dialled the agent. */
export async function client(port: number, host = 'pgw.example.com', transport = {}) {
  const service = await ours(host, {
    cc: { dictionary: creditControl, handleRequest: { RAR: () => ({ 'Result-Code': 2001 }) } },
  });
  const peer = await service.dial(port, transport);
  const ask = (more = {}) =>
    service.call('cc', 'CCR', ccr({ 'Session-Id': service.sessionId(), ...more }), { timeout: 60_000 });
  /** The host that answers, which must be with success. */
  async function servedBy(more = {}): Promise<string> {
    const { msg } = await ask(more);
    expect(msg['Result-Code']).toBe(2001);
    return msg['Origin-Host'];
  }
  return Object.assign(service, { peer, ask, servedBy });
}

/** How often each connection of a service has come up and gone down. */
export const upsAndDowns = (service: any): string[] =>
  service.seen.map(({ type }) => type).filter((type) => type === 'up' || type === 'down');

/** A file that dials these servers, and routes everything to the last. */
export const through = (...servers: any[]) => ({
  peers: servers.map(({ entry }) => entry),
  routes: [{ name: 'all', to: servers.at(-1).host }],
});

/** Why a node that dials the agent is turned away. */
export async function refusalOf(port: number, host: string, transport = {}) {
  const service = await ours(host, { cc: { dictionary: creditControl } });
  await service.addTransport({ connect: tcp({ host: '127.0.0.1', port, ...transport }) });
  return eventually(() => service.seen.find(({ type }) => type === 'closed').reason);
}
