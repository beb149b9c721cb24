import { describe, expect, test } from 'vitest';
import { track } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { ccr } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

describe('sequence', () => {
  async function identifiers(sequence: unknown, count: number) {
    const { local, raw, clock } = await dialling({ service: { sequence } });
    const ids = [];
    for (let each = 0; each < count; each++) {
      track(local.call('cc', 'CCR', ccr()));
      const { header } = await raw.reply('CCR');
      ids.push(header.hopByHopId);
      expect(header.endToEndId).toBe(header.hopByHopId);
    }
    return { ids, local, clock };
  }

  test.each([[[0x3ffffffe, 2]], [() => [0x3ffffffe, 2]]])(
    'fixes the top bits, and wraps in the rest (%#)',
    async (sequence) => {
      const { ids } = await identifiers(sequence, 5);
      expect(ids.slice(0, 4).sort()).toEqual([0xfffffff8, 0xfffffff9, 0xfffffffa, 0xfffffffb]);
      expect(ids[4]).toBe(ids[0]);
    },
  );

  test('by default starts from the time, as RFC 6733 3 suggests', async () => {
    const { ids, clock } = await identifiers(undefined, 2);
    expect([ids[0] >>> 20, ids[1] - ids[0]]).toEqual([(clock.wallTime() / 1000) % 4096, 1]);
  });

  test('that wraps onto a pending request refuses the call, rather than mix up their answers', async () => {
    const { local } = await identifiers([5, 0], 0);
    track(local.call('cc', 'CCR', ccr()));
    await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject({ code: 'overload' });
  });

  test('carries on when its service is started again', async () => {
    const { raw, local, service, clock } = await dialling({ service: { sequence: [1, 16] } });
    await clock.run(local.stop());
    await service('local.example.com', {}, { sequence: [1, 16] });
    await clock.advance();
    const [dpr, cer] = raw.take();
    expect(cer.header.endToEndId).toBe(dpr.header.endToEndId + 1);
  });

  test("is not used up by another service's requests", async () => {
    const { local, raw, service, clock } = await dialling({ service: { sequence: [1, 2] } });
    const other = await service('other.example.com', {}, { sequence: [1, 2] });
    await dialledBy(other, clock);
    for (const _ of [1, 2, 3, 4]) for (const each of [local, other]) track(each.call('cc', 'CCR', ccr()));
    await clock.advance();
    expect(
      raw
        .take()
        .map(({ header }) => header.endToEndId)
        .sort(),
    ).toEqual([4, 5, 6, 7]);
  });
});
