import { experimentalResult } from 'diameter-actors/3gpp';
import s6a from 'diameter-actors/dictionaries/s6a';
import { registerMetrics } from 'diameter-actors/metrics';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { network } from '../support/network.js';

test('answers with an Experimental-Result have a counter of their own, and still count as messages', async () => {
  const net = network();
  const { registry } = registerMetrics(net.diameter, { registry: new Registry() });
  const results = [experimentalResult(5001), { 'Result-Code': 5001 }, experimentalResult(5001)];
  const handleRequest = { PUR: () => ({ 'Auth-Session-State': 1, ...results.pop() }) };
  const hss = await net.server('hss.example.net', { dictionary: s6a, handleRequest });
  const mme = await net.service('mme.example.com', { dictionary: s6a });
  await net.connect(mme, hss);
  const pur = {
    'Session-Id': 's',
    'Auth-Session-State': 1,
    'Destination-Realm': 'example.net',
    'User-Name': '1',
  };
  while (results.length > 0) await net.clock.run(mme.call('cc', 'PUR', pur));

  const text = await registry.metrics();
  const labels = 'service="mme",peer="hss.example.net",application="cc",command="PUA"';
  expect(text).toContain(
    `diameter_experimental_results_total{${labels},direction="received",result="5001"} 2\n`,
  );
  expect(text).toContain(
    `diameter_messages_total{${labels},type="answer",direction="received",result="5001"} 3\n`,
  );
});
