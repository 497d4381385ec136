import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

// Files share a worker's modules, since loading them for each file takes a tenth of the run.
const common = { isolate: false, testTimeout: 90_000, hookTimeout: 30_000, globalSetup: 'test/helpers/setup.ts' };

const isShortButSlow = ({ moduleId }: TestSpecification): boolean =>
  /\/(chaos|monitoring|tryton)\.[^/]*$/.test(moduleId);

/** With no times from an earlier run, Vitest starts the shortest files last, and these would then run on alone. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).toSorted((a, b) => Number(isShortButSlow(b)) - Number(isShortButSlow(a)));
  }
}

export default defineConfig({
  test: {
    // Most tests wait for other processes, so there are more workers than a small machine has cores.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    sequence: { sequencer: SlowFirst },
    projects: [
      { test: { ...common, name: 'core', include: ['test/**/*.test.ts'], exclude: ['**/*.system.test.ts'] } },
      // These need programs from Debian; .ci/run lists them.
      { test: { ...common, name: 'system', include: ['test/**/*.system.test.ts'], testTimeout: 240_000 } },
    ],
  },
});
