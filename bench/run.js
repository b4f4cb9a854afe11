// docs/internals/performance.md has the method, and the figures.
import { Argument, Command } from 'commander';
import { adaptive } from './adaptive.js';
import { allocation, cpu, idle } from './cost.js';
import { flags } from './flags.js';
import { flood } from './flood.js';
import { memory, startUp } from './footprint.js';
import { model } from './model.js';
import { direct, fanOut, linear } from './scale.js';
import { stopAll } from './support/processes.js';
import { loaded, quiet } from './wake-up.js';

const PARTS = {
  quiet,
  loaded,
  'fan-out': fanOut,
  direct,
  linear,
  flood,
  'start-up': startUp,
  cpu,
  idle,
  allocation,
  flags,
  adaptive,
  model,
  memory,
};

const program = new Command('npm run bench --')
  .addArgument(new Argument('[parts...]', 'by default, all but memory').choices(Object.keys(PARTS)))
  .option('--rounds <n>', 'how often each contender runs', Number, 15)
  .option('--seconds <n>', 'how long each turn of a flood lasts', Number, 3)
  .option('--only <pattern>', 'only the floods whose row matches', '')
  .option('--minutes <n>', 'how long memory is watched', Number, 10)
  .option('--plot <file>', "write the quiet part's distances as SVG")
  .parse();

for (const name of program.args.length > 0 ? program.args : Object.keys(PARTS).slice(0, -1)) {
  console.log(`\n${name}`);
  await PARTS[name](program.opts());
  stopAll();
}
