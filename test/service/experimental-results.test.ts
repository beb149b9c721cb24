import s6a from 'diameter-actors/dictionaries/s6a';
import { expect, test } from 'vitest';
import { network } from '../support/network.js';

test('statistics say how many answers had their code in an Experimental-Result', async () => {
  const net = network();
  const experimental = { 'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': 5001 } };
  const results = [experimental, { 'Result-Code': 5001 }, experimental, { 'Result-Code': 2001 }];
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

  const rowOf = (service) => service.info('statistics').find(({ commandCode }) => commandCode === 321);
  expect(rowOf(hss).resultsSent).toEqual({ 2001: 1, 5001: 3 });
  expect(rowOf(hss).experimentalResultsSent).toEqual({ 5001: 2 });
  expect(rowOf(mme).resultsReceived).toEqual({ 2001: 1, 5001: 3 });
  expect(rowOf(mme).experimentalResultsReceived).toEqual({ 5001: 2 });
});
