import { detectDuplicates } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import { expect, test } from 'vitest';
import { cca, ccr, network } from '../support/network.js';

test('the same command and End-to-End Identifier in another application is another request', async () => {
  const { server, service, connect } = network();
  const applications = (callbacks: object) => ({
    applications: { cc: { dictionary: creditControl, ...callbacks }, gx: { dictionary: gx, ...callbacks } },
  });
  const handled: number[] = [];
  const handleRequest = detectDuplicates((request: any) => {
    handled.push(request.header.applicationId);
    return cca(request);
  });
  const prepareRequest = () => ({ header: { endToEndId: 7 } });
  const client = await service('pgw.example.com', {}, applications({ prepareRequest }));
  await connect(client, await server('server.example.net', {}, applications({ handleRequest })));
  const { 'Service-Context-Id': _, ...gxCcr } = ccr();
  for (let round = 0; round < 2; round++) {
    await client.call('cc', 'CCR', ccr());
    await client.call('gx', 'CCR', gxCcr);
  }
  expect(handled).toEqual([creditControl.id, gx.id]);
});
