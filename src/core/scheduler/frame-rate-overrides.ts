type RatesByUid = ReadonlyMap<number, number>;

/** The rate that each uid is held to. An administrator's call outranks the configuration. */
export class FrameRateOverrides {
  private readonly byAdministrator = new Map<number, number>();

  constructor(public configured: RatesByUid) {}

  /** 0 Hz clears. */
  set(uid: number, hz: number): void {
    if (hz === 0) this.byAdministrator.delete(uid);
    else this.byAdministrator.set(uid, hz);
  }

  hzFor(uid: number): number | undefined {
    return this.byAdministrator.get(uid) ?? this.configured.get(uid);
  }

  /**
   * An administrator sees all of them, and anyone else only their own. A connection that its vote holds to
   * `pacedHz` sees that under its own uid, so the entry for its uid is always the rate that it gets.
   */
  visibleTo(viewer: { uid: number; admin: boolean }, pacedHz?: number): { uid: number; hz: number }[] {
    const others = viewer.admin ? [...this.byAdministrator.keys(), ...this.configured.keys()] : [];
    return [...new Set([...others, viewer.uid])].flatMap((uid) => {
      const hz = this.hzFor(uid) ?? (uid === viewer.uid ? pacedHz : undefined);
      return hz === undefined ? [] : [{ uid, hz }];
    });
  }
}
