import { VirtualClock } from 'diameter-actors/testing';
import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { dialling, TW } from '../support/local-service.js';
import { ccr } from '../support/network.js';

class StallingClock extends VirtualClock {
  private stalled = 0;

  override now(): number {
    return super.now() + this.stalled;
  }

  /** The next timer fires `late` ms late. As in Node, `input` is read only after it, one part in each turn. */
  async stallUntil(due: number, late: number, ...input: (() => unknown)[]): Promise<void> {
    const read = (): void => {
      input.shift()?.();
      if (input.length > 0) this.defer(read);
    };
    await this.advance(due - 1);
    this.stalled += late;
    const { defer } = this;
    this.defer = (callback) => {
      this.defer = defer;
      this.defer(read);
      this.defer(callback);
    };
    await this.advance(1);
  }
}

async function calling(count: number) {
  const clock = new StallingClock();
  const { local, raw } = await dialling({ node: { clock } });
  const calls = Array.from({ length: count }, () => track(local.call('cc', 'CCR', ccr(), { timeout: 100 })));
  await clock.advance();
  const answers = raw.take().map((request) => () => raw.send(raw.answer(request)));
  return { clock, answers, outcomes: () => calls.map(({ value, error }) => value?.name ?? error?.code) };
}

test('answers that came during a stall are read before their timeouts, over as many turns as it takes', async () => {
  const { clock, answers, outcomes } = await calling(4);
  await clock.stallUntil(100, 500, ...answers.slice(0, 3));
  expect(outcomes()).toEqual(['CCA', 'CCA', 'CCA', 'timeout']);
});

test('a DWA that came during a stall keeps its peer OKAY', async () => {
  const clock = new StallingClock();
  const { local, raw } = await dialling({ node: { clock } });
  await clock.advance(TW);
  const dwr = await raw.next('DWR');
  await clock.stallUntil(TW, 5000, () => raw.send(raw.answer(dwr)));
  expect(local.seen.filter(({ type }) => type === 'watchdog').map(({ to }) => to)).toEqual(['okay']);
});
