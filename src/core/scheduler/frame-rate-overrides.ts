type RatesByUid = ReadonlyMap<number, number>;

/** The rate that each uid is held to. An administrator's call outranks the configuration, which outranks content. */
export class FrameRateOverrides {
  private readonly byAdministrator = new Map<number, number>();

  constructor(public configured: RatesByUid) {}

  /** 0 Hz clears. */
  set(uid: number, hz: number): void {
    if (hz === 0) this.byAdministrator.delete(uid);
    else this.byAdministrator.set(uid, hz);
  }

  hzFor(uid: number, byContent: RatesByUid): number | undefined {
    return this.byAdministrator.get(uid) ?? this.configured.get(uid) ?? byContent.get(uid);
  }

  /** An administrator sees all of them, and anyone else only their own. */
  visibleTo(viewer: { uid: number; admin: boolean }, byContent: RatesByUid): { uid: number; hz: number }[] {
    const tiers = [this.byAdministrator, this.configured, byContent];
    const uids = viewer.admin ? new Set(tiers.flatMap((tier) => [...tier.keys()])) : [viewer.uid];
    return [...uids].flatMap((uid) => {
      const hz = this.hzFor(uid, byContent);
      return hz === undefined ? [] : [{ uid, hz }];
    });
  }
}
