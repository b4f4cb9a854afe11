/** One wake-up. The event thread reuses a single instance, so a sink must be done with it when it returns. */
export class VsyncEvent {
  displayId = 0;
  count = 0;
  timestampNs = 0;
  expectedPresentNs = 0;
  deadlineNs = 0;
  frameIntervalNs = 0;
  uncertaintyNs = 0;
  /** Of the preferred timeline. Timeline `i` lies `i - preferredIndex` ids and frame intervals from it. */
  vsyncId = 0;
  timelineCount = 0;
  preferredIndex = 0;
  synthetic = false;
  timerDisplay = false;
  injected = false;
}
