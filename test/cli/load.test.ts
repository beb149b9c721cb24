import { discard } from 'diameter-actors';
import { describe, expect, it } from 'vitest';
import { cca, never } from '../support/network.js';
import { ccrFile, chargingServer, diameter, refusal, startDiameter } from './support.js';

const files = { 'r.json': ccrFile() };

describe('diameter load', () => {
  it('sends its requests side by side, with a new session each time', async () => {
    // Requests are answered four at a time, so the run ends only if it keeps four going.
    const held: (() => void)[] = [];
    const server = await chargingServer(async (request) => {
      await new Promise<void>((release) => {
        if (held.push(release) === 4) for (const each of held.splice(0)) each();
      });
      return cca(request);
    });
    const { status, stdout } = await diameter(`load ${server.address} r.json -n 100 -c 4 --json`, files);
    const report = JSON.parse(stdout);
    expect(status).toBe(0);
    expect(report).toMatchObject({ sent: 100, answered: 100, succeeded: 100, resultCodes: { 2001: 100 } });
    expect(Object.keys(report.latency)).toEqual(['min', 'p50', 'p90', 'p99', 'p99.9', 'max']);
    expect(new Set(server.requests.map(({ msg }) => msg['Session-Id'])).size).toBe(100);
  });

  it.each(['--rate 0.001', '--concurrency 1'])(
    'with %s sends only one request to a silent peer',
    async (limit) => {
      const server = await chargingServer(never);
      const line = `load ${server.address} r.json ${limit} --duration 500ms --timeout 2s --quiet --json`;
      const { stdout, stderr } = await diameter(line, files);
      expect(JSON.parse(stdout)).toMatchObject({ sent: 1, errors: { timeout: 1 } });
      expect(stderr).toBe('');
    },
  );

  it('counts each result code and each timeout, and exits with 1', async () => {
    const server = await chargingServer((request, count) =>
      count === 1 ? discard() : cca(request, count < 4 ? { 'Result-Code': 4012 } : {}),
    );
    const { status, stdout } = await diameter(`load ${server.address} r.json -n 10 --timeout 2s`, files);
    expect(status).toBe(1);
    expect(stdout.split('\n').filter((line) => !/^(Rate|Latency) /.test(line))).toEqual([
      'Requests  10 sent, 9 answered, 7 succeeded',
      'Result    7 × Result-Code 2001 (SUCCESS)',
      'Result    2 × Result-Code 4012 (CREDIT_LIMIT_REACHED)',
      'Error     1 × timeout',
      '',
    ]);
  });

  it('shows progress, and reports on Ctrl-C', async () => {
    const server = await chargingServer();
    const load = startDiameter(`load ${server.address} r.json --rate 50 --duration 1h`, files);
    await load.line(/^\d+ s: \d+ sent, \d+ answered, \d+ succeeded, \d+\/s$/);
    const { status, stdout } = await load.stop('SIGINT');
    expect(status).toBe(0);
    expect(stdout).toContain(`${server.requests.length} × Result-Code 2001`);
  });

  it('reports and exits with 3 when the peer leaves', async () => {
    const server = await chargingServer((request, count) => {
      if (count === 50) void server.stop();
      return cca(request);
    });
    expect(await diameter(`load ${server.address} r.json --duration 1h -q`, files)).toEqual({
      status: 3,
      stdout: expect.stringMatching(/^Requests /),
      stderr: `diameter: the connection to ${server.address} was lost\n`,
    });
  });

  it.each([
    ['--rate fast', '--rate takes a number above 0, not "fast"'],
    ['-n 1.5', '--requests takes a whole number above 0, not "1.5"'],
    ['--duration 3x', '--duration takes a time such as 500ms, 10s or 2m, up to 596h, not "3x"'],
  ])('refuses %s', async (option, message) => {
    const server = await chargingServer();
    expect(await diameter(`load ${server.address} r.json ${option}`, files)).toEqual(refusal(message));
  });
});
