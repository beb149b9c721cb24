import { expect, test } from 'vitest';
import { dialling } from '../support/local-service.js';

test('a dialler whose watchdogs crash too often is itself restarted', async () => {
  const { diameter, actors, clock } = await dialling({ node: { restarts: { intensity: 2 } } });
  const restarts = [];
  for (let count = 0; count < 3; count++) {
    diameter.debug.kill(actors('watchdog')[0].id);
    await clock.advance();
    restarts.push(actors('supervisor').find(({ name }) => name.startsWith('transport:')).restarts);
  }
  expect(restarts).toEqual([0, 0, 1]);
});
