import type { ScheduledDisplay } from '../../core/scheduler/scheduled-display.js';
import type { Scheduler } from '../../core/scheduler/scheduler.js';
import { decimal } from '../../protocol/decimal.js';
import type { Notify } from '../../protocol/notifications.js';

/** Keeps hardware vsync on, and sends each vblank of the display. Returns what stops it. */
export function startRecording(scheduler: Scheduler, first: ScheduledDisplay, notify: Notify): () => void {
  let recorded = first;
  recorded.setRecording(true);
  const removeObserver = scheduler.addObserver({
    onVblank: (display, timeNs, sequence) => {
      if (display.name !== recorded.name) return;
      // It was unplugged, and is back.
      if (display !== recorded) display.setRecording(true);
      recorded = display;
      notify('vblank', {
        timeNs: decimal(timeNs),
        sequence: decimal(sequence),
        nominalPeriodNs: display.info.mode.periodNs,
        blankingNs: display.info.mode.blankingNs,
      });
    },
  });
  return (): void => {
    removeObserver();
    recorded.setRecording(false);
  };
}
