// Builds all that a tarball holds. npm runs this in a checkout, and in its own clone of a git URL, where it skips `prepack`.
import { spawnSync } from 'node:child_process';
import { prebuild, ROOT } from './addon.js';

// Before version 12, npm passes -g on to the install that it runs in its clone, which then deletes the folder that the first is filling.
if (process.env._PACOTE_NO_PREPARE_ && process.env.npm_config_global === 'true') {
  const url = process.env._PACOTE_NO_PREPARE_.split('\n').at(-1);
  console.error(
    `vsyncd: this npm cannot build a git URL under -g; run: npm install -g "./$(npm pack --silent --allow-git=all '${url}')"`,
  );
  process.exit(1);
}

const { status } = spawnSync('npm', ['run', 'build'], {
  cwd: ROOT,
  stdio: ['ignore', process.stderr, process.stderr],
});
if (status !== 0) process.exit(1);
prebuild();
