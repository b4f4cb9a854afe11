import type { EventThreadConnection } from '../events/event-thread-connection.js';
import type { Prediction } from '../events/token-manager.js';
import type { VsyncEvent } from '../events/vsync-event.js';
import type { Jank } from '../frames/jank.js';
import type { Client } from './client.js';
import type { ScheduledDisplay } from './scheduled-display.js';

/** Watches the scheduler without being part of it: the shared pages, a recording, a trace. */
export interface Tap {
  onVblank?(display: ScheduledDisplay, timeNs: number, sequence: number): void;
  onHardwareVsync?(display: ScheduledDisplay, enabled: boolean): void;
  /** The grid, the state or the durations have changed, or the display became the pacesetter. */
  onModel?(display: ScheduledDisplay): void;
  onEventSent?(display: ScheduledDisplay, connection: EventThreadConnection, event: VsyncEvent): void;
  onFrameReported?(client: Client, prediction: Prediction, finishedNs: number, jank: Jank): void;
}
