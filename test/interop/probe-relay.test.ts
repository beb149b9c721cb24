import { expect, it } from 'vitest';
import { freePort } from '../support/processes.js';
import { loopback, ours, realmRelay } from './support/nodes.js';
import { PROBED_NODE, probe } from './support/probe.js';

it('our relay passes every relay case of the conformance probe', async () => {
  const relay = await ours('relay.example.net', realmRelay, PROBED_NODE);
  const port = await relay.listen();
  const upstream = await freePort();
  await relay.addTransport({ connect: loopback(upstream), connectTimer: 500 });
  expect(await probe('relay', port, upstream)).toEqual({ status: 0, lines: ['9 passed, 0 failed'] });
});
