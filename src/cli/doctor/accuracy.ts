// Compares what the daemon tells a client with the kernel's own vblanks.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../base/failure.js';
import { US } from '../../base/units.js';
import { DisplayEventReceiver } from '../../client/display-event-receiver.js';
import type { VblankQueue } from '../../display/drm/realtime/vblank-queue.js';
import type { VsyncEvent } from '../../protocol/event-record.js';
import { type Finding, fine, formatNs, problem } from './finding.js';
import { type Vblank, VblankRecorder } from './vblank-recorder.js';
import type { LitDisplay } from './vblanks.js';

const RUNNING_MS = 1500;
/** A panel is in self refresh after a tenth of a second, and drops its rate (DRRS) after one. */
const PAUSE_MS = 2000;
const RESUMED_MS = 500;
const PATIENCE_MS = 1000;
/** An event is wrong if it is further from a vblank than both of these allow. */
const MAX_DEVIATIONS = 5;
const ALLOWED_ERROR_NS = 200 * US;
const TOLERABLE_WRONG_SHARE = 0.01;

interface Run {
  readonly events: readonly Pick<VsyncEvent, 'expectedPresentNs' | 'uncertaintyNs' | 'synthetic'>[];
  readonly vblanks: readonly Omit<Vblank, 'receivedNs'>[];
}

export async function checkAccuracy(
  socket: string,
  queue: VblankQueue,
  display: LitDisplay,
): Promise<Finding[]> {
  const options = { socket, display: display.name, name: 'vsyncd doctor', reconnect: false };
  let receiver: DisplayEventReceiver | undefined;
  try {
    receiver = await DisplayEventReceiver.connect(options);
    const running = await takeFrames(receiver, queue, display, RUNNING_MS);
    await sleep(PAUSE_MS);
    const resumed = await takeFrames(receiver, queue, display, RESUMED_MS);
    return [
      judgeAccuracy(display, 'while running', running),
      judgeAccuracy(display, `just after a pause of ${PAUSE_MS / 1000} s`, resumed),
      ...describePause(display, running.vblanks.at(-1), resumed.vblanks[0]),
    ];
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return [
      problem(
        'accuracy',
        'warning',
        `${display.name} could not be checked: ${error.message}`,
        'run doctor again',
      ),
    ];
  } finally {
    receiver?.close();
  }
}

async function takeFrames(
  receiver: DisplayEventReceiver,
  queue: VblankQueue,
  { crtcId }: LitDisplay,
  durationMs: number,
): Promise<Run> {
  const events: VsyncEvent[] = [];
  const keep = (event: VsyncEvent): void => void events.push(event);
  receiver.on('vsync', keep);
  receiver.setVsyncRate(1);
  // To watch the kernel any sooner would wake the panel, and spare the daemon the case that we are after.
  await once(receiver, 'vsync', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {});
  const recorder = new VblankRecorder(queue, crtcId);
  await sleep(durationMs);
  receiver.setVsyncRate(0);
  receiver.off('vsync', keep);
  const lastNs = Number(events.at(-1)?.expectedPresentNs ?? 0);
  await recorder.until((vblanks) => (vblanks.at(-1)?.timeNs ?? 0) > lastNs, PATIENCE_MS);
  recorder.stop();
  return { events, vblanks: recorder.vblanks };
}

export function judgeAccuracy(
  { name, periodNs }: Omit<LitDisplay, 'crtcId'>,
  when: string,
  { events, vblanks }: Run,
): Finding {
  const real = events.filter(({ synthetic }) => !synthetic);
  const compared = real.flatMap(({ expectedPresentNs, uncertaintyNs }) => {
    const errorNs = distanceToVblank(Number(expectedPresentNs), vblanks, periodNs);
    return errorNs === undefined ? [] : { errorNs, uncertaintyNs };
  });
  const subject = `${name}, ${when}`;
  if (compared.length === 0) {
    const message = `${subject}: of ${events.length} events, ${real.length} were not synthetic, and none could be compared`;
    return problem('accuracy', 'warning', message, 'see the "display" finding below');
  }
  const wrong = compared.filter(
    ({ errorNs, uncertaintyNs }) => errorNs > Math.max(MAX_DEVIATIONS * uncertaintyNs, ALLOWED_ERROR_NS),
  ).length;
  const spread = (valuesNs: number[]): string => {
    valuesNs.sort((a, b) => a - b);
    return `median ${formatNs(valuesNs[valuesNs.length >> 1] as number)}, worst ${formatNs(valuesNs.at(-1) as number)}`;
  };
  const message =
    `${subject}: ${wrong} of ${compared.length} events missed the kernel's vblank by more than they claimed ` +
    `(error: ${spread(compared.map(({ errorNs }) => errorNs))}; ` +
    `claimed: ${spread(compared.map(({ uncertaintyNs }) => uncertaintyNs))}; ` +
    `${events.length - real.length} more were synthetic)`;
  if (wrong > TOLERABLE_WRONG_SHARE * compared.length) {
    const fix = 'this is a bug in vsyncd: please report it, with this output and a file from "vsyncd record"';
    return problem('accuracy', 'warning', message, fix);
  }
  // An event that claims nothing cannot miss.
  if (compared.some(({ uncertaintyNs }) => MAX_DEVIATIONS * uncertaintyNs < periodNs / 2))
    return fine('accuracy', message);
  return problem(
    'accuracy',
    'note',
    message,
    'the daemon does not know this screen\'s phase; the "display" finding below says why',
  );
}

/** Undefined if the nearest vblank may be one that this process was too late to ask for. */
function distanceToVblank(timeNs: number, vblanks: Run['vblanks'], periodNs: number): number | undefined {
  const distanceNs = Math.min(...vblanks.map((vblank) => Math.abs(vblank.timeNs - timeNs)));
  const after = vblanks.findIndex((vblank) => vblank.timeNs > timeNs);
  const missedNone = after > 0 && vblanks[after]?.sequence === (vblanks[after - 1]?.sequence ?? 0) + 1;
  return missedNone || distanceNs <= periodNs / 2 ? distanceNs : undefined;
}

function describePause(
  { name, periodNs }: LitDisplay,
  before: Run['vblanks'][number] | undefined,
  after: Run['vblanks'][number] | undefined,
): Finding[] {
  if (!before || !after) return [];
  const periods = ((after.timeNs - before.timeNs) / periodNs).toFixed(2);
  const counted = after.sequence - before.sequence;
  return [
    fine(
      'vblank',
      `${name}: the pause took ${periods} of the mode's periods, and the counter grew by ${counted}`,
    ),
  ];
}
