// What the scheduler looks like from outside. Nothing here changes it.

import { SECOND } from '../../base/units.js';
import type { Client, Peer } from '../../core/scheduler/client.js';
import type { Compositor } from '../../core/scheduler/compositor.js';
import type { ScheduledDisplay } from '../../core/scheduler/scheduled-display.js';
import type { Scheduler } from '../../core/scheduler/scheduler.js';
import { toRows, type WithRows } from '../../protocol/connection-rows.js';
import { decimal } from '../../protocol/decimal.js';
import { CONNECTIONS_PER_STATUS } from '../../protocol/limits.js';
import type { Snapshot } from '../../protocol/snapshot.js';
import type { CompositorStatus, DisplayDescription, DisplayStatus, Status } from '../../protocol/status.js';

export interface DaemonFacts {
  readonly version: string;
  readonly startedNs: number;
  realtimePriority: number;
  refusals: number;
}

export function describeStatus(
  scheduler: Scheduler,
  facts: DaemonFacts,
  viewer: Peer,
  afterId: number,
  asker?: Client,
): WithRows<Status> {
  return {
    ...describeDaemon(scheduler, facts),
    displays: scheduler.displays.connected.map((display) => ({
      ...describeDisplay(scheduler, display),
      frameRateOverrides: scheduler.overrides.visibleTo(
        viewer,
        asker?.display === display ? asker.pacedHz : undefined,
      ),
    })),
    ...pageOfConnections(scheduler, viewer.admin ? undefined : viewer.uid, afterId),
  };
}

export function describeSnapshot(
  scheduler: Scheduler,
  facts: DaemonFacts,
  detailed: boolean,
): WithRows<Snapshot> {
  return {
    ...describeDaemon(scheduler, facts),
    displays: scheduler.displays.connected.map((display) => {
      const { predictionError, wakeUpLateness } = display.stats;
      return {
        ...describeDisplay(scheduler, display),
        predictionError: predictionError.snapshot(),
        wakeUpLateness: wakeUpLateness.snapshot(),
        recent: detailed
          ? { predictionError: predictionError.recent(), wakeUpLateness: wakeUpLateness.recent() }
          : undefined,
      };
    }),
    ...(detailed
      ? pageOfConnections(scheduler, undefined, 0)
      : { connections: toRows([], 0), moreConnections: false }),
    framesByName: scheduler.reports.byName.snapshot(scheduler.time.now()),
    refusals: facts.refusals,
  };
}

function describeDaemon(
  scheduler: Scheduler,
  facts: DaemonFacts,
): Omit<Status, 'displays' | 'connections' | 'moreConnections'> {
  const nowNs = scheduler.time.now();
  return {
    version: facts.version,
    pid: process.pid,
    nowNs: decimal(nowNs),
    uptimeNs: nowNs - facts.startedNs,
    realtimePriority: facts.realtimePriority,
    vsyncPhase: scheduler.phase,
    compositor: scheduler.compositor === undefined ? null : describeCompositor(scheduler.compositor),
    connectionCounts: { ...scheduler.clients.counts },
  };
}

function describeCompositor({ queue, targeter, backpressuredFrames }: Compositor): CompositorStatus {
  return {
    frameScheduled: queue.frameScheduled,
    missedFrames: targeter.missed.total,
    gpuMissedFrames: targeter.missed.gpu,
    hardwareMissedFrames: targeter.missed.hardware,
    backpressuredFrames,
  };
}

export function describeDisplayBriefly({ id, info, schedule }: ScheduledDisplay): DisplayDescription {
  return {
    id,
    name: info.name,
    source: info.source,
    state: schedule.state,
    powerMode: schedule.powerMode,
    mode: info.mode,
    nominalPeriodNs: Math.round(info.mode.periodNs),
    periodNs: Math.round(schedule.periodNs),
    refreshHz: SECOND / schedule.periodNs,
    blankingNs: info.mode.blankingNs,
    variableRefresh: info.variableRefresh === true,
  };
}

function describeDisplay(scheduler: Scheduler, display: ScheduledDisplay): DisplayStatus {
  const { info, schedule, events, stats } = display;
  const { predictor, grid, hardware, dispatch, lastSampleNs } = schedule;
  const { choice, timers } = display.modes.policy.describe();
  const nowNs = scheduler.time.now();
  return {
    ...describeDisplayBriefly(display),
    reason: info.reason,
    fallback: info.fallback === true,
    device: info.device ?? null,
    pacesetter: display === scheduler.displays.pacesetter,
    injecting: events.injecting,
    modes: info.modes,
    hdcpLevel: info.contentProtection ?? null,
    jitterNs: Math.round(predictor.jitterNs),
    uncertaintyNs: Math.round(schedule.uncertaintyNs(grid.timeOf(grid.numberAfter(nowNs)))),
    lastSampleAgeNs: lastSampleNs === undefined ? null : Math.max(0, Math.round(nowNs - lastSampleNs)),
    hardwareVsync: hardware.state === 'enabled',
    hardwareVsyncState: hardware.state,
    hardwareVsyncOnNs: stats.hardwareVsyncOnNs,
    pendingFences: schedule.reactor.pendingFenceCount,
    dispatch: {
      slackNs: Math.round(dispatch.slackNs),
      minVsyncDistanceNs: Math.round(dispatch.minVsyncDistanceNs),
      leadNs: Math.round(scheduler.sender.leadNs),
    },
    sources: events.sources,
    renderDivisor: events.renderDivisor,
    rateReason: choice.reason,
    fixedRateReason: display.modes.fixedRateReason ?? null,
    policyTimers: timers,
    frameRateOverrides: [],
    timeAtRate: stats.timeAtRate,
    counters: { ...stats.counters, eventsDropped: stats.counters.eventsDropped + events.missedCount },
  };
}

/** Those of one user, or of all. */
function pageOfConnections(
  scheduler: Scheduler,
  uid: number | undefined,
  afterId: number,
): Pick<WithRows<Status>, 'connections' | 'moreConnections'> {
  const shown: Client[] = [];
  for (const client of scheduler.clients.all) {
    if (client.id <= afterId || (uid !== undefined && client.peer.uid !== uid)) continue;
    if (shown.push(client) > CONNECTIONS_PER_STATUS) break;
  }
  return {
    connections: toRows(shown.slice(0, CONNECTIONS_PER_STATUS), scheduler.time.now()),
    moreConnections: shown.length > CONNECTIONS_PER_STATUS,
  };
}
