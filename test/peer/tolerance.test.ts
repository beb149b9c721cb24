/** `tolerate`, in the messages that the stack handles itself. */
import { describe, expect, test } from 'vitest';
import { eventsOf } from '../support/events.js';
import { listening } from '../support/local-service.js';
import { RawPeer } from '../support/raw-peer.js';

const NO_VENDOR = { 'Vendor-Id': undefined };
const RULES = {
  'CER.Vendor-Id': { use: 7 },
  'CEA.Vendor-Id': { use: 7 },
  'DWR.Origin-Realm': { use: 'example.net' },
};
const resultOf = ({ msg }: any) => msg['Result-Code'];
const faultyDwr = (raw: RawPeer) => raw.request('DWR', { 'Origin-Realm': undefined });

describe.each([
  ['the service', { service: { tolerate: RULES } }],
  ['a function', { service: { tolerate: ({ host }) => (host === 'raw.example.net' ? RULES : undefined) } }],
])('rules from %s', (_name, setup) => {
  test('accept a CER and a DWR, and are counted', async () => {
    const { raw, local, logs } = await listening(setup);
    expect([await raw.dial(NO_VENDOR), await raw.ask(faultyDwr(raw))].map(resultOf)).toEqual([2001, 2001]);
    expect([eventsOf(local, 'up')[0].peer.remote['Vendor-Id'], logs]).toEqual([7, []]);
    expect(local.info('statistics').map(({ tolerated }) => tolerated)).toEqual([1, 1]);
  });

  test('accept a CEA', async () => {
    const { local, clock } = await listening(setup);
    const server = new RawPeer(clock);
    await local.addTransport({ connect: server.wire });
    await server.accept(NO_VENDOR);
    expect(eventsOf(local, 'up')[0].peer.remote['Vendor-Id']).toBe(7);
  });

  test('accept no other fault', async () => {
    const { raw } = await listening(setup);
    expect(resultOf(await raw.dial({ ...NO_VENDOR, 'Product-Name': undefined }))).toBe(5005);
  });
});

test("one peer's rules do nothing for another, whose refusals are logged with rules", async () => {
  const tolerate = ({ host }) => (host === 'known.example.net' ? RULES : undefined);
  const { raw, logs } = await listening({ transport: { tolerate } });
  expect(resultOf(await raw.dial(NO_VENDOR))).toBe(5005);
  await raw.dial();
  expect(resultOf(await raw.ask(faultyDwr(raw)))).toBe(5005);
  expect(logs.map(({ peer, tolerate }) => [peer, JSON.stringify(tolerate)])).toEqual([
    [raw.host, expect.stringContaining('CER.Vendor-Id')],
    [raw.host, expect.stringContaining('DWR.Origin-Realm')],
  ]);
});

test('a function that throws is logged, and the faulty CER is refused', async () => {
  const { raw, logs } = await listening({ transport: { tolerate: (peer) => peer.no.such } });
  expect(resultOf(await raw.dial(NO_VENDOR))).toBe(5005);
  expect(logs[0]).toMatchObject({ msg: 'A callback failed', callback: 'tolerate' });
});
