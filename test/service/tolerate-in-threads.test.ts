/** A thread cannot load TypeScript, so this test runs the build. */
import { expect, onTestFinished, test } from 'vitest';
import creditControl from '../../dist/dictionaries/generated/credit-control.js';
import { createDiameter, memory, workerThreads } from '../../dist/src/index.js';
import { VirtualClock } from '../../dist/src/testing.js';
import { eventually } from '../support/async.js';
import { ccr, identity } from '../support/network.js';
import { recordingLogger } from '../support/recorders.js';

test("a handler on a thread gets what its peer's rules accept, and the thread's refusals are logged", async () => {
  const clock = new VirtualClock();
  const { logger, logs } = recordingLogger();
  const diameter = createDiameter({ clock, logger });
  onTestFinished(() => clock.run(diameter.stop()));
  const service = (host: string, more: object): Promise<any> =>
    diameter.startService(host, {
      capabilities: identity(host),
      applications: { cc: { dictionary: creditControl } },
      ...more,
    });
  const server = await service('server.example.net', {
    spawnOpt: workerThreads({ module: new URL('../sharing/modules/handlers.js', import.meta.url), count: 1 }),
    tolerate: ({ host }) => (host.startsWith('a') ? { 'CCR.CC-Request-Type': { use: 3 } } : undefined),
  });
  const wire = memory();
  await server.addTransport({ listen: wire });
  const answers = [];
  for (const host of ['a.example.com', 'b.example.com']) {
    const client = await service(host, { strictArities: 'decode' });
    await client.addTransport({ connect: wire });
    await clock.advance();
    answers.push((await client.call('cc', 'CCR', ccr({ 'CC-Request-Type': undefined }))).msg);
  }
  expect(answers).toMatchObject([{ 'Result-Code': 2001, 'CC-Request-Type': 3 }, { 'Result-Code': 5005 }]);
  const record = {
    msg: 'A request was refused',
    peer: 'b.example.com',
    tolerate: expect.stringContaining('CCR.CC-Request-Type'),
  };
  await eventually(() => expect(logs).toMatchObject([record]));
});
