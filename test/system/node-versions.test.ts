// Debian's own Node takes the same tour in deb.test.ts.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { inCheckout, scratchFolder } from '../support/daemon.js';
import { nodeBinary } from './support/downloads.js';
import { takeTour } from './support/tour.js';

test.each(['18.19.0', '22', '24', '26'])(
  'the daemon, the commands and the library run on Node %s',
  async (version) => {
    await takeTour({ node: [nodeBinary(version)], program: inCheckout('.'), folder: scratchFolder() });
  },
);

test.each(['12', '18.18.2'])('Node %s gets one line that names the version needed', (version) => {
  for (const entry of ['scripts/vsyncd.js', 'dist/cli.js']) {
    const { status, stderr } = spawnSync(nodeBinary(version), [inCheckout(entry), '--version'], {
      encoding: 'utf8',
    });
    expect(stderr).toMatch(new RegExp(`^vsyncd: Node.js 18.19 or later is needed, .* v${version}.*\n$`));
    expect(status).toBe(1);
  }
});
