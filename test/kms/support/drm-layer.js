import { DrmMonitor } from '../../../dist/display/drm/main/drm-monitor.js';
import { DrmDisplays } from '../../../dist/display/drm/realtime/drm-displays.js';
import { Looper } from '../../../dist/os/looper.js';
import { until } from './guest.js';

const TURN_MS = 4;

/** Both halves of the DRM layer on one thread, until the test `t` ends. */
export async function startDrmLayer(t, device) {
  const looper = new Looper();
  const layer = { snapshot: undefined, displays: [], changes: 0, warnings: [] };
  const displays = new DrmDisplays(looper, () => monitor.refresh(), true);
  const onChange = (snapshot) => {
    layer.changes++;
    layer.snapshot = structuredClone(snapshot);
    layer.displays = displays.update(layer.snapshot);
  };
  const log = { info: () => {}, warn: (message) => layer.warnings.push(message) };
  const monitor = new DrmMonitor({ device, log, onChange });
  onChange(await monitor.start());
  const turns = setInterval(() => looper.turn(0), TURN_MS);
  t.after(() => {
    clearInterval(turns);
    monitor.stop();
    displays.close();
    looper.close();
  });
  return Object.assign(layer, { refresh: () => monitor.refresh() });
}

/** Listens to a display. `sample` asks for vblanks in a row, and asks again when the display may be back. */
export function observe(display) {
  const seen = { vblanks: [], offs: 0, infoChanges: 0, wanted: 0 };
  const ask = () => seen.vblanks.length < seen.wanted && display.requestVblank();
  display.open({
    onVblank(timeNs, sequence) {
      seen.vblanks.push({ timeNs, sequence });
      ask();
    },
    onOff: () => seen.offs++,
    onInfoChanged() {
      seen.infoChanges++;
      ask();
    },
  });
  seen.sampleForever = () => {
    seen.wanted = Number.POSITIVE_INFINITY;
    ask();
  };
  seen.sample = async (count) => {
    const start = seen.vblanks.length;
    seen.wanted = Math.max(seen.wanted, start + count);
    ask();
    await until(`${count} vblanks`, () => seen.vblanks.length >= start + count);
    return seen.vblanks.slice(start, start + count);
  };
  return seen;
}
