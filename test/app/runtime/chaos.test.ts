import { runSeed } from '../../../bench/chaos/run.ts';
import { expect, test } from '../../helpers/world.ts';

test.for([7, 9, 11, 13])('seed %i of the fault run loses and doubles nothing', async (seed) => {
  const { breaches, records } = await runSeed(seed);
  expect(breaches).toEqual([]);
  expect(records).toBeGreaterThan(100);
});
