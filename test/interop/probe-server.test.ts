import { expect, it } from 'vitest';
import { accountingServer, ours } from './support/nodes.js';
import { PROBED_NODE, probe } from './support/probe.js';

it('our server passes every server case of the conformance probe', async () => {
  const server = await ours('server.example.net', accountingServer(), PROBED_NODE);
  expect(await probe('server', await server.listen())).toEqual({ status: 0, lines: ['42 passed, 0 failed'] });
});
