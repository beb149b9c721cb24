import { setTimeout as sleep } from 'node:timers/promises';
import { discard } from 'diameter-actors';
import { describe, expect, it } from 'vitest';
import { cca } from '../support/network.js';
import { ccrFile, chargingServer, diameter, refusal, startDiameter } from './support.js';

const files = { 'r.json': ccrFile() };

describe('diameter load', () => {
  it('keeps to its concurrency, with a new session each time', async () => {
    let [busy, busiest] = [0, 0];
    const server = await chargingServer(async (request) => {
      busiest = Math.max(busiest, ++busy);
      await sleep(5);
      busy--;
      return cca(request);
    });
    const { status, stdout } = await diameter(`load ${server.address} r.json -n 100 -c 4 --json`, files);
    const report = JSON.parse(stdout);
    expect(status).toBe(0);
    expect(report).toMatchObject({ sent: 100, answered: 100, succeeded: 100, resultCodes: { 2001: 100 } });
    expect(Object.keys(report.latency)).toEqual(['min', 'p50', 'p90', 'p99', 'p99.9', 'max']);
    expect(report.latency.p50).toBeGreaterThan(3);
    expect(busiest).toBe(4);
    expect(new Set(server.requests.map(({ msg }) => msg['Session-Id'])).size).toBe(100);
  });

  it('sends no faster than its rate, for its duration', async () => {
    const server = await chargingServer();
    const { stdout, stderr } = await diameter(
      `load ${server.address} r.json --rate 10 --duration 1.2s -q --json`,
      files,
    );
    const { sent, seconds } = JSON.parse(stdout);
    expect(sent).toBeGreaterThan(1);
    expect(sent).toBeLessThanOrEqual(12);
    expect(seconds).toBeGreaterThanOrEqual(1.2);
    expect(stderr).toBe('');
  });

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
