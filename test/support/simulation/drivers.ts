// How driver families differ, as read in Linux 6.12. docs/reference/drivers.md has the same facts in words.
//
// acrossGap: how the sequence is brought up to date after a time with the interrupt off. `counter` reads a hardware
//   counter, `restored` takes the elapsed time for the gap alone, `time` always does, and `stops` adds nothing.
// offDelayNs: how long the interrupt stays on after its last use.
const US = 1e3;
const FRAME_NS = 1e9 / 60;
const DEFAULT_OFF_DELAY_NS = 5e9;

/** Read back from the scanout position, which moves a line at a time. */
const byScanout = (random) => 15 * US * (random.uniform() - 0.5);
/** The time at which the interrupt was handled: a little late, and now and then very late. */
const byInterrupt = (random) =>
  8 * US * -Math.log(random.uniform()) + (random.uniform() < 0.005 ? 300 * US : 0);

export const DRIVERS = {
  i915: { acrossGap: 'restored', stampErrorNs: byScanout, offDelayNs: 0 },
  amdgpu: { acrossGap: 'counter', stampErrorNs: byScanout, offDelayNs: 2 * FRAME_NS },
  nouveau: { acrossGap: 'time', stampErrorNs: byScanout, offDelayNs: 0 },
  vc4: { acrossGap: 'time', stampErrorNs: byInterrupt, offDelayNs: 0, staleInterrupt: true },
  'vc4 firmware KMS': { acrossGap: 'stops', stampErrorNs: byInterrupt, offDelayNs: 0, stampsInterrupt: true },
  msm: { acrossGap: 'stops', stampErrorNs: byScanout, offDelayNs: 0 },
  rockchip: {
    acrossGap: 'stops',
    stampErrorNs: byInterrupt,
    offDelayNs: DEFAULT_OFF_DELAY_NS,
    stampsInterrupt: true,
  },
  tegra: {
    acrossGap: 'counter',
    stampErrorNs: byInterrupt,
    offDelayNs: DEFAULT_OFF_DELAY_NS,
    stampsInterrupt: true,
  },
  vkms: {
    acrossGap: 'time',
    stampErrorNs: () => 0,
    offDelayNs: DEFAULT_OFF_DELAY_NS,
    restartsPhase: true,
    stampsInterrupt: true,
  },
};

/** A perfect counter, and Gaussian jitter. */
export const idealDriver = (jitterNs) => ({
  acrossGap: 'counter',
  stampErrorNs: (random) => jitterNs * random.gaussian(),
  offDelayNs: 0,
});
