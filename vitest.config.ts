import { defineConfig } from 'vitest/config';

/** Each takes over ten seconds. `npm test` leaves them out, like the suites that are tagged as slow. */
const SLOW_FILES = [
  'test/cli/{batch,live}.test.ts',
  'test/io/fuzz.test.ts',
  'test/library-examples.test.ts',
  'test/objects/refinement.test.ts',
  'test/odometry/pursuit.test.ts',
  'test/pipeline/{resume,stream}.test.ts',
  'test/tools/{coverage,plaza}.test.ts',
];

export default defineConfig(({ mode }) => ({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: mode === 'quick' ? SLOW_FILES : [],
    tags: [{ name: 'slow', description: 'Needs research data, a browser, COLMAP or a second ffmpeg.' }],
    // By default one core is left free, which of two is half.
    maxWorkers: '100%',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // No test may download a model from the internet.
    env: { GAPSLAM_MODEL_MIRROR: 'none' },
  },
}));
