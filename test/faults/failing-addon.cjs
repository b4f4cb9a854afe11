// Stands in for the addon, by VSYNCD_ADDON. Once the file FAULT_FILE exists, the timing thread throws or hangs.
const { existsSync, readFileSync } = require('node:fs');
const addon = require('../../build/Release/vsyncd.node');

function epollWait(epoll, ready, timeoutMs) {
  if (!existsSync(process.env.FAULT_FILE)) return addon.epollWait(epoll, ready, timeoutMs);
  if (readFileSync(process.env.FAULT_FILE, 'utf8') === 'hang')
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  throw new Error('a fault that the test made');
}

module.exports = { ...addon, epollWait };
