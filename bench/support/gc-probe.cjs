// Stands in for the addon, by VSYNCD_ADDON. It prints each pause for garbage collection on the timing thread, in us.
const { writeSync } = require('node:fs');
const { GCProfiler } = require('node:v8');
const addon = require('../../build/Release/vsyncd.node');

const FRAMES = 120;
const profiler = new GCProfiler();
let frames = 0;

function timerfdArm(fd, timeNs) {
  if (frames++ % FRAMES === 0) {
    for (const { cost } of profiler.stop()?.statistics ?? []) writeSync(1, `${cost}\n`);
    profiler.start();
  }
  return addon.timerfdArm(fd, timeNs);
}

module.exports = { ...addon, timerfdArm };
