/** A request that is sent again is not disturbed by its earlier sends, nor they by it. */
import { defineTransport } from 'diameter-actors';
import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { diallingMany } from '../support/local-service.js';
import { ccr, network } from '../support/network.js';
import { dialledBy, RawPeer } from '../support/raw-peer.js';

const HOSTS = ['a.example.net', 'b.example.net', 'c.example.net'];

/** The peer's wire, which also keeps each Buffer that it is given, as a socket does until it has written it. */
const holding = ({ wire }: RawPeer, held: Buffer[]) =>
  defineTransport({
    name: 'holding',
    connect(self, context) {
      const receive: any = wire.connect(self, context);
      return (order: any) => {
        if (order.type === 'diameter.send') held.push(order.message);
        receive(order);
      };
    },
  });

test.each([
  ['as it was', {}],
  ['with an edit that changes nothing', { prepareRetransmit: () => ({ remove: ['User-Name'] }) }],
])(
  'a request resent %s leaves alone the bytes that the first transport holds',
  async (_name, application) => {
    const { service, clock } = network();
    const local = await service('local.example.com', application);
    const first = new RawPeer(clock, HOSTS[0]);
    const held: Buffer[] = [];
    await local.addTransport({ connect: holding(first, held) });
    await first.accept();
    track(local.call('cc', 'CCR', ccr()));
    const asSent = Buffer.from((await first.next('CCR')).bin);
    const second = await dialledBy(local, clock, {}, HOSTS[1]);
    await first.close();
    expect((await second.next('CCR')).header.isRetransmitted).toBe(true);
    expect(held.at(-1)).toEqual(asSent);
  },
);

test('losing a peer that the request has already left does not send it on again', async () => {
  const watchdogTimer = () => 100;
  const { raws, local, clock } = await diallingMany(HOSTS, { transport: { watchdogTimer } });
  const [a, b, c] = raws;
  const call = track(local.call('cc', 'CCR', ccr()));
  await a.next('CCR');
  await clock.advance(100);
  for (const raw of [b, c]) await raw.reply('DWR');
  await clock.advance(100);
  const again = b.take().find(({ name }) => name === 'CCR');
  await a.close();
  expect(c.names()).not.toContain('CCR');
  await b.send(b.answer(again));
  expect(call.value.msg['Origin-Host']).toBe(b.host);
});
