import { registerMetrics } from 'diameter-actors/metrics';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { Debug } from '../../src/debug/debug.js';
import { Viewer } from '../../src/inspector/viewer.js';
import { CAPACITY, cpuBound, loaded } from './simulation.js';

test('the metrics and the inspector show the waiting time, what was shed and the reports in force', async () => {
  const { diameter, server, offer } = await loaded(cpuBound, { doic: { reportTo: true } });
  const { registry } = registerMetrics(diameter, { registry: new Registry() });
  const viewer = new Viewer(Debug.nodeOf(diameter));
  const shown = () => viewer.snapshot({ filter: '' } as any).overload;
  expect(shown()).toBeUndefined();
  expect(await registry.metrics()).toContain(
    'diameter_overload_refusals_total{service="server",cause="shed"} 0',
  );

  await offer(600, { perSecond: 3 * CAPACITY, avps: { AVP: [{ code: 621, data: Buffer.alloc(0) }] } });
  const { shed, waitingTime } = server.info('overload');
  expect(Math.min(shed, waitingTime)).toBeGreaterThan(20);
  expect(shown()).toEqual({ waitingTime, shed, limited: 0, reports: 1 });
  await registry.metrics();
  expect((await registry.metrics()).split('\n')).toEqual(
    expect.arrayContaining([
      `diameter_overload_refusals_total{service="server",cause="shed"} ${shed}`,
      `diameter_overload_waiting_seconds{service="server"} ${waitingTime / 1000}`,
      'diameter_overload_reports{service="server",direction="sent"} 1',
    ]),
  );
  viewer.close();
});
