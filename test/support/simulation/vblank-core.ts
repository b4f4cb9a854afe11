/**
 * The kernel's vblank bookkeeping for one CRTC, modelled on what Linux 6.12's drm_vblank.c does: a reference count
 * turns the interrupt on, a delay turns it off, and the sequence is brought up to date at each interrupt and at
 * each enabling. `driver` is an entry of drivers.ts.
 */
export class VblankCore {
  sequence = 1000;
  enabled = false;
  references = 0;
  /** Each waits for the sequence to pass its own. */
  events = [];
  /** The newest vblank that the sequence accounts for. */
  last;
  enabledSinceNs = 0;
  pastEnabledNs = 0;
  coming;
  interruptTimer;
  offTimer;

  constructor(
    public clock,
    public panel,
    public driver,
    public random,
    /** The mode's period, by which a driver without a counter turns time into vblanks. */
    public frameNs,
  ) {
    this.interruptTimer = clock.createTimer(() => this.onInterrupt());
    this.offTimer = clock.createTimer(() => this.disable());
    this.last = this.pastVblank();
    panel.onRetimed = () => this.enabled && this.awaitVblank();
  }

  /** How long the interrupt has been on in all. */
  get enabledNs() {
    return this.pastEnabledNs + (this.enabled ? this.clock.now() - this.enabledSinceNs : 0);
  }

  /** DRM_IOCTL_CRTC_QUEUE_SEQUENCE for the next vblank. A page flip holds its reference in the same way. */
  queue(onEvent) {
    this.references++;
    this.offTimer.cancel();
    if (!this.enabled) this.enable();
    this.events.push({ after: this.sequence, onEvent });
  }

  close() {
    this.interruptTimer.close();
    this.offTimer.close();
  }

  enable() {
    const { clock, panel, driver } = this;
    panel.setInterrupt(true);
    if (driver.restartsPhase)
      panel.begin(clock.now() + this.frameNs, panel.vsyncAfter(clock.now()).count, this.frameNs);
    const past = this.pastVblank();
    const missed = { counter: past.count - this.last.count, stops: 0 }[driver.acrossGap];
    this.advance(missed ?? this.framesUntil(past.timeNs), past);
    this.enabled = true;
    this.enabledSinceNs = clock.now();
    if (!driver.staleInterrupt) return this.awaitVblank();
    this.coming = { timeNs: clock.now() + panel.blankingNs, count: past.count };
    this.interruptTimer.armAt(clock.now());
  }

  disable() {
    this.pastEnabledNs = this.enabledNs;
    this.enabled = false;
    this.interruptTimer.cancel();
    this.panel.setInterrupt(false);
  }

  awaitVblank() {
    this.coming = this.panel.vsyncAfter(this.clock.now());
    this.interruptTimer.armAt(this.coming.timeNs - this.panel.blankingNs);
  }

  onInterrupt() {
    const { driver, coming } = this;
    const timeNs = coming.timeNs + driver.stampErrorNs(this.random);
    this.advance(driver.acrossGap === 'time' ? this.framesUntil(timeNs) : (driver.step ?? 1), {
      ...coming,
      timeNs,
    });
    const due = this.events.filter(({ after }) => after < this.sequence);
    this.events = this.events.filter((event) => !due.includes(event));
    this.awaitVblank();
    const wasHeld = this.references > 0;
    this.references -= due.length;
    // A driver that turns the interrupt off "at once" does so at the first vblank that nobody waits for.
    if (driver.offDelayNs === 0 && !wasHeld) this.disable();
    else if (driver.offDelayNs > 0 && wasHeld && this.references === 0) {
      this.offTimer.armAt(this.clock.now() + driver.offDelayNs);
    }
    for (const { onEvent } of due) onEvent(timeNs, this.sequence);
  }

  advance(vblanks, vblank) {
    if (vblanks > 0) this.sequence += vblanks;
    if (vblanks > 0 || this.driver.acrossGap === 'stops') this.last = vblank;
  }

  framesUntil(timeNs) {
    return Math.round((timeNs - this.last.timeNs) / this.frameNs);
  }

  pastVblank() {
    const { timeNs, count, periodNs } = this.panel.vsyncAfter(this.clock.now());
    return { timeNs: timeNs - periodNs, count: count - 1 };
  }
}
