import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/cluster/**', 'test/install/**'],
    // Vitest would leave one core idle, which on two is half the machine.
    maxWorkers: '100%',
    // Many tests start the command from its source, and would each strip its types again.
    env: { NODE_COMPILE_CACHE: resolve('node_modules/.cache/compiled') },
    // Generous, because no test measures time: these only end a test that hangs.
    testTimeout: 60_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
});
