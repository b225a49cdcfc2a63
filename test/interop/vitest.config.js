import { fileURLToPath } from 'node:url';
import base from '../../vitest.config.js';

export default {
  ...base,
  root: fileURLToPath(new URL('../../', import.meta.url)),
  test: {
    ...base.test,
    include: ['test/interop/**/*.test.ts'],
    exclude: [],
    fileParallelism: false,
    testTimeout: 600_000,
    // A first run compiles its peers.
    hookTimeout: 3_600_000,
  },
};
