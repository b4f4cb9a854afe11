import { defineConfig } from 'vitest/config';

// These need the git history, and compile each release.
export default defineConfig({
  test: {
    include: ['test/compat/*.test.ts'],
    // Node loads a release as it is, without vitest's transforms.
    server: { deps: { external: [/vsyncd-compat-/] } },
    testTimeout: 30_000,
    hookTimeout: 600_000,
  },
});
