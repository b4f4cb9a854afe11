// The main thread: all that may block or allocate freely. It starts the timing thread, and then stays out of its way.
import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../base/failure.js';
import { VERSION } from '../base/version.js';
import { loadSettings, type Overrides } from '../config/load.js';
import type { Settings, StartSettings } from '../config/settings.js';
import type { DrmMonitor } from '../display/drm/main/drm-monitor.js';
import type { DrmSnapshot } from '../display/drm/snapshot.js';
import type { ScreenWatcher } from '../display/screen/screen-watcher.js';
import { monotonicNs } from '../os/alarm.js';
import { Log } from '../os/log.js';
import type { ReadOptions } from '../traces/trace-reader.js';
import { claimSocket } from './listening-socket.js';
import { activatedSocket, feedWatchdog, notifySystemd } from './systemd.js';
import { type ReloadResult, TimingThreadHandle } from './timing-thread-handle.js';
import { tuneV8 } from './v8-tuning.js';

const ONLY_ON_RESTART =
  'source, device, hz, socket, metrics, virtual_hz and timer_modes_hz change only on a restart';
const RELOAD_FAILED = 'the last reload failed, so the settings from before it hold';

export async function runDaemon(
  overrides: Overrides & { readonly replayOptions?: ReadOptions | undefined },
): Promise<void> {
  const { settings, path } = loadSettings(overrides);
  const { start } = settings;
  const log = new Log();
  log.level = settings.logLevel;
  const replay =
    start.replay === undefined
      ? undefined
      : await (await import('../traces/load-trace.js')).loadTrace(
          start.replay,
          overrides.replayOptions,
          (warning) => log.warn(warning),
        );

  // First, so that a second daemon stops here and never opens a card.
  const activated = activatedSocket();
  const socket = activated ?? claimSocket(start.socket);
  process.on('exit', () => socket.release());
  for (const signal of ['SIGTERM', 'SIGINT'] as const) {
    process.on(signal, () => {
      notifySystemd('STOPPING=1');
      log.info(`stopping on ${signal}`);
      process.exit(0);
    });
  }

  let timing: TimingThreadHandle | undefined;
  const reloadNow = (): ReloadResult =>
    reload(overrides, start, log, (changed) => {
      timing?.send({ type: 'settings', settings: changed });
      drm?.screens.setEnabled(changed.watchScreens);
    });
  process.on('SIGHUP', () => timing && reloadNow());
  const usesDrm = start.source !== 'timer' && replay === undefined;
  const drm = usesDrm
    ? await startDrm(settings, log, (snapshot) => timing?.send({ type: 'drm', snapshot }))
    : undefined;
  log.info(`vsyncd ${VERSION}, with ${path ?? 'the default settings'}`);
  const thread = new TimingThreadHandle(
    { settings, listeningFd: socket.fd, drm: drm?.snapshot, replay },
    log,
    {
      onRefreshDrm: () => drm?.monitor.refresh(),
      onReload: reloadNow,
      describeScreens: () => drm?.screens.describe() ?? [],
      onDied: (error) => {
        log.write('error', `the timing thread died: ${error.stack ?? error}`);
        process.exit(1);
      },
    },
  );
  timing = thread;
  await Promise.all([thread.ready, startHttp(start, thread, log)]);
  tuneV8();

  log.info(`listening at ${socket.path}`);
  if (activated === undefined) {
    const flag = start.socket === undefined ? '' : ` --socket ${socket.path}`;
    log.info(`in another terminal, try "vsyncd watch${flag}" or "vsyncd status${flag}"`);
  }
  notifySystemd('READY=1');
  feedWatchdog(
    () => thread.checkAlive(),
    (error) => log.write('error', error.message),
  );
}

async function startDrm(
  { start: { source, device }, watchScreens }: Settings,
  log: Log,
  onChange: (snapshot: DrmSnapshot) => void,
): Promise<{ monitor: DrmMonitor; snapshot: DrmSnapshot; screens: ScreenWatcher }> {
  const [{ DrmMonitor }, { ScreenWatcher }] = await Promise.all([
    import('../display/drm/main/drm-monitor.js'),
    import('../display/screen/screen-watcher.js'),
  ]);
  // If the first look is fatal, its problems belong in the one message that says so.
  let held: string[] | undefined = [];
  const warn = (message: string): void => void (held?.push(message) ?? log.warn(message));
  const screens = new ScreenWatcher(watchScreens, () => monitor.refresh());
  const monitor = new DrmMonitor({
    device,
    log: { info: (message) => log.info(message), warn },
    onChange: (changed) => {
      // First, since the timing thread closes the old descriptors.
      screens.update(changed);
      onChange(changed);
    },
  });
  const snapshot = await monitor.start();
  screens.update(snapshot);
  if (source === 'drm' && !snapshot.hasVblank) {
    throw new Failure(
      `no DRM device gives vblanks: ${snapshot.problems.join('; ')}. --source timer needs none`,
    );
  }
  for (const message of held) log.warn(message);
  held = undefined;
  return { monitor, snapshot, screens };
}

async function startHttp({ metrics }: StartSettings, timing: TimingThreadHandle, log: Log): Promise<void> {
  if (metrics === undefined) return;
  const [{ HttpServer }, { createRoutes }] = await Promise.all([
    import('./http/http-server.js'),
    import('./http/routes.js'),
  ]);
  await new HttpServer(metrics, createRoutes(timing), log).start();
}

function reload(
  overrides: Overrides,
  start: StartSettings,
  log: Log,
  apply: (settings: Settings) => void,
): ReloadResult {
  notifySystemd('RELOADING=1', `MONOTONIC_USEC=${Math.floor(monotonicNs() / 1000)}`);
  try {
    const { settings, path } = loadSettings(overrides);
    log.level = settings.logLevel;
    apply(settings);
    const done = `reloaded ${path ?? 'the default settings'}`;
    const needsRestart = !isDeepStrictEqual(settings.start, start);
    log.info(done);
    if (needsRestart) log.warn(ONLY_ON_RESTART);
    notifySystemd('READY=1', 'STATUS=');
    return { applied: true, message: needsRestart ? `${done}; ${ONLY_ON_RESTART}` : done };
  } catch (error) {
    const message = `${(error as Error).message}\n${RELOAD_FAILED}`;
    for (const line of message.split('\n')) log.write('error', line);
    notifySystemd('READY=1', `STATUS=${RELOAD_FAILED}`);
    return { applied: false, message };
  }
}
