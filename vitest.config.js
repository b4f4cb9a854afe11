import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.{js,ts}'],
    // These need the git history, QEMU or Debian packages, and have commands of their own.
    exclude: ['test/compat/**', 'test/kms/**', 'test/system/**'],
    // Most tests wait for a daemon, so two fit on any machine.
    maxWorkers: 2,
    testTimeout: 30_000,
    hookTimeout: 30_000,
  },
});
