import { isDeepStrictEqual } from 'node:util';
import { SystemError } from '../../../os/errno.js';
import { watchUevents } from '../../../os/uevent.js';
import type { ConnectionError, DrmSnapshot } from '../snapshot.js';
import { CardKeeper, type CardScan } from './card-keeper.js';
import { CARD_FOLDER, cardPaths, findCardNode } from './card-node.js';
import { CardProblems } from './card-problems.js';
import { cardsOf, connectionErrorsOf, problemOf } from './to-snapshot.js';

/** No event tells of another master's mode switch, or of blanking. This finds them, and lets an idle daemon sleep. */
const POLL_MS = 5000;
/** However often we are asked, cards are read no oftener than this. It is also the pace of watching sysfs. */
const MIN_SCAN_GAP_MS = 200;
/** Uevents come in bursts, and a close is announced before the kernel has cleaned up after it. */
const SETTLE_MS = 100;
/** After we let go of a card the console may light it. A real mode set can take this long. */
const CONSOLE_WAIT_MS = 2000;
/** After a hotplug the compositor probes the display and lights it, and no event tells of either. */
const HOTPLUG_WAIT_MS = 10_000;
/** Until the compositor has answered a hotplug, a connector has no modes or a bad link. That is no error yet. */
const ERROR_GRACE_MS = 5000;

interface DrmMonitorOptions {
  /** Use only this card. It may be a link, and may appear later. */
  readonly device?: string;
  readonly log: { info(message: string): void; warn(message: string): void };
  /** Each snapshot must reach `DrmDisplays.update`, in order, after the one that `start` returned. */
  onChange(snapshot: DrmSnapshot): void;
}

/** The main thread's half of DRM: finds cards and displays, and follows their changes. It may block. */
export class DrmMonitor {
  private readonly keepers = new Map<string, CardKeeper>();
  /** The latest. Its descriptors stay open until a later one lacks them. */
  private snapshot: DrmSnapshot | undefined;
  private warnings: readonly string[] = [];
  /** When each connector's present error was first seen. */
  private errorSinceMs = new Map<string, number>();
  private stopUevents: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lastReadMs = 0;
  private nextReadMs = 0;
  private watchSysfsUntilMs = 0;

  constructor(private readonly options: DrmMonitorOptions) {}

  /** Returns the first snapshot, which does not go to `onChange`. */
  async start(): Promise<DrmSnapshot> {
    try {
      this.stopUevents = watchUevents('drm', () => {
        this.watchSysfsFor(HOTPLUG_WAIT_MS);
        this.readWithin(SETTLE_MS);
      });
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.options.log.info(
        `cannot ${error.message}; looking for displays every ${POLL_MS / 1000} s instead`,
      );
    }
    return this.scan(true);
  }

  /** Reads the lit cards again soon. */
  refresh(): void {
    this.readWithin(0);
  }

  /** Call it before `DrmDisplays.close`, which closes the descriptors that the snapshots held. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.stopUevents?.();
    this.stopUevents = undefined;
    this.forgetCards(() => true);
  }

  private readWithin(delayMs: number): void {
    const dueMs = Math.max(performance.now() + delayMs, this.lastReadMs + MIN_SCAN_GAP_MS);
    if (this.timer === undefined || dueMs >= this.nextReadMs) return;
    this.nextReadMs = dueMs;
    this.scheduleScan();
  }

  private watchSysfsFor(durationMs: number): void {
    this.watchSysfsUntilMs = Math.max(this.watchSysfsUntilMs, performance.now() + durationMs);
  }

  private scheduleScan(): void {
    const nowMs = performance.now();
    const untilReadMs = Math.max(0, this.nextReadMs - nowMs);
    const reread = nowMs >= this.watchSysfsUntilMs || untilReadMs <= MIN_SCAN_GAP_MS;
    const rescan = (): void => {
      const previous = this.snapshot;
      const snapshot = this.scan(reread);
      if (!isDeepStrictEqual(snapshot, previous)) this.options.onChange(snapshot);
    };
    clearTimeout(this.timer);
    this.timer = setTimeout(rescan, reread ? untilReadMs : MIN_SCAN_GAP_MS).unref();
  }

  /** Without `reread`, a card is read only if sysfs shows a change. */
  private scan(reread: boolean): DrmSnapshot {
    const problems = new CardProblems();
    const scans = this.scanCards(reread, problems);
    problems.faults.push(...scans.flatMap((scan) => problemOf(scan) ?? []));
    const connectionErrors = this.lastingErrors(scans.flatMap(connectionErrorsOf));
    this.warnOnce([
      ...problems.faults,
      ...connectionErrors.map(({ name, message }) => `${name}: ${message}`),
    ]);
    this.snapshot = {
      cards: cardsOf(scans),
      hasVblank: scans.some(({ description }) => description?.hasVblank !== false),
      connectionErrors,
      problems: problems.list(scans.length > 0),
    };

    if (scans.some(({ released }) => released)) this.watchSysfsFor(CONSOLE_WAIT_MS);
    if (reread) {
      this.lastReadMs = performance.now();
      this.nextReadMs = this.lastReadMs + POLL_MS;
    }
    this.scheduleScan();
    return this.snapshot;
  }

  private scanCards(reread: boolean, problems: CardProblems): CardScan[] {
    const paths = problems.attempt(CARD_FOLDER, () => cardPaths(this.options.device)).flat();
    const nodes = paths.flatMap((path) => problems.attempt(path, () => findCardNode(path)));
    this.forgetCards(
      ({ node }) => !nodes.some(({ path, inode }) => path === node.path && inode === node.inode),
    );
    return nodes.flatMap((node) => {
      const keeper = this.keepers.get(node.path) ?? new CardKeeper(node, () => this.readWithin(SETTLE_MS));
      this.keepers.set(node.path, keeper);
      return problems.attempt(node.path, () => keeper.scan(reread));
    });
  }

  private forgetCards(isGone: (keeper: CardKeeper) => boolean): void {
    for (const keeper of [...this.keepers.values()].filter(isGone)) {
      keeper.release();
      this.keepers.delete(keeper.node.path);
    }
  }

  private lastingErrors(errors: readonly ConnectionError[]): ConnectionError[] {
    const nowMs = performance.now();
    const sinceMs = (name: string): number => this.errorSinceMs.get(name) ?? nowMs;
    this.errorSinceMs = new Map(errors.map(({ name }) => [name, sinceMs(name)]));
    return errors.filter(({ name }) => nowMs - sinceMs(name) >= ERROR_GRACE_MS);
  }

  private warnOnce(warnings: readonly string[]): void {
    for (const warning of new Set(warnings)) {
      if (!this.warnings.includes(warning)) this.options.log.warn(warning);
    }
    this.warnings = warnings;
  }
}
