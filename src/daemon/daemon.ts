// The main thread: all that may block or allocate freely. It starts the timing thread, and then stays out of its way.
import { isDeepStrictEqual } from 'node:util';
import { Failure } from '../base/failure.js';
import { VERSION } from '../base/version.js';
import { loadSettings, type Overrides } from '../config/load.js';
import type { StartSettings } from '../config/settings.js';
import type { DrmMonitor } from '../display/drm/main/drm-monitor.js';
import type { DrmSnapshot } from '../display/drm/snapshot.js';
import { monotonicNs } from '../os/alarm.js';
import { Log } from '../os/log.js';
import { claimSocket } from './listening-socket.js';
import { activatedSocket, feedWatchdog, notifySystemd } from './systemd.js';
import { TimingThreadHandle } from './timing-thread-handle.js';

export async function runDaemon(overrides: Overrides): Promise<void> {
  const { settings, path } = loadSettings(overrides);
  const { start } = settings;
  const log = new Log();
  log.level = settings.logLevel;
  const replay =
    start.replay === undefined
      ? undefined
      : await (await import('../traces/load-trace.js')).loadTrace(start.replay);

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
  process.on('SIGHUP', () => timing && reload(overrides, start, timing, log));
  const usesDrm = start.source !== 'timer' && replay === undefined;
  const drm = usesDrm
    ? await startDrm(start, log, (snapshot) => timing?.send({ type: 'drm', snapshot }))
    : undefined;
  log.info(`vsyncd ${VERSION}, with ${path ?? 'the default settings'}`);
  const thread = new TimingThreadHandle(
    { settings, listeningFd: socket.fd, drm: drm?.snapshot, replay },
    log,
    {
      onRefreshDrm: () => drm?.monitor.refresh(),
      onDied: (error) => {
        log.write('error', `the timing thread died: ${error.stack ?? error}`);
        process.exit(1);
      },
    },
  );
  timing = thread;
  await Promise.all([thread.ready, startHttp(start, thread, log)]);

  log.info(`listening at ${socket.path}`);
  if (activated === undefined) {
    const flag = start.socket === undefined ? '' : ` --socket ${socket.path}`;
    log.info(`in another terminal, try "vsyncd watch${flag}" or "vsyncd status${flag}"`);
  }
  notifySystemd('READY=1');
  feedWatchdog(
    () => thread.takeSnapshot(false),
    (error) => log.write('error', error.message),
  );
}

async function startDrm(
  { source, device }: StartSettings,
  log: Log,
  onChange: (snapshot: DrmSnapshot) => void,
): Promise<{ monitor: DrmMonitor; snapshot: DrmSnapshot }> {
  const { DrmMonitor } = await import('../display/drm/main/drm-monitor.js');
  // If the first look is fatal, its problems belong in the one message that says so.
  let held: string[] | undefined = [];
  const warn = (message: string): void => void (held?.push(message) ?? log.warn(message));
  const monitor = new DrmMonitor({ device, log: { info: (message) => log.info(message), warn }, onChange });
  const snapshot = await monitor.start();
  if (source === 'drm' && !snapshot.hasVblank) {
    throw new Failure(
      `no DRM device gives vblanks: ${snapshot.problems.join('; ')}. --source timer needs none`,
    );
  }
  for (const message of held) log.warn(message);
  held = undefined;
  return { monitor, snapshot };
}

async function startHttp({ metrics }: StartSettings, timing: TimingThreadHandle, log: Log): Promise<void> {
  if (metrics === undefined) return;
  const [{ HttpServer }, { createRoutes }] = await Promise.all([
    import('./http/http-server.js'),
    import('./http/routes.js'),
  ]);
  await new HttpServer(
    metrics,
    createRoutes((detailed) => timing.takeSnapshot(detailed)),
    log,
  ).start();
}

function reload(overrides: Overrides, start: StartSettings, timing: TimingThreadHandle, log: Log): void {
  notifySystemd('RELOADING=1', `MONOTONIC_USEC=${Math.floor(monotonicNs() / 1000)}`);
  let status = '';
  try {
    const { settings, path } = loadSettings(overrides);
    log.level = settings.logLevel;
    timing.send({ type: 'settings', settings });
    log.info(`reloaded ${path ?? 'the default settings'}`);
    if (!isDeepStrictEqual(settings.start, start)) {
      log.warn('source, device, hz, socket, metrics, virtual_hz and timer_modes_hz change only on a restart');
    }
  } catch (error) {
    status = 'the last reload failed, so the settings from before it hold';
    for (const line of [...(error as Error).message.split('\n'), status]) log.write('error', line);
  }
  notifySystemd('READY=1', `STATUS=${status}`);
}
