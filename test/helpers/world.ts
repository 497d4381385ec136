import { test as base } from 'vitest';
import { Sandbox } from './sandbox.ts';

export { expect } from 'vitest';
export { sleep, until } from './process.ts';
export { endpoint } from './sandbox.ts';
export * from './wms.ts';

export const test = base.extend({
  world: async ({ task: _ }, use) => {
    const world = new Sandbox();
    await use(world);
    await world.close();
  },
});
