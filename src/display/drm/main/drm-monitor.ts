import { isDeepStrictEqual } from 'node:util';
import type { DisplayInfo } from '../../../core/timing/display.js';
import { SystemError } from '../../../os/errno.js';
import { watchUevents } from '../../../os/uevent.js';
import { type DrmDisplayState, type DrmSnapshot, litFirst } from '../snapshot.js';
import { CardKeeper, type CardScan } from './card-keeper.js';
import { cardPaths, explainProblem, findCardNode } from './card-node.js';
import { type CardDescription, noVblankProblem } from './card-reader.js';

/** No event tells of another master's mode switch, or of blanking. This finds them, and lets an idle daemon sleep. */
const POLL_MS = 5000;
/** However often we are asked, scans stay this far apart. */
const MIN_SCAN_GAP_MS = 200;
/** Uevents come in bursts, and a close is announced before the kernel has cleaned up after it. */
const SETTLE_MS = 100;
/** After we let go of a card the console may light it. A real mode set can take this long. */
const CONSOLE_WAIT_MS = 2000;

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
  private snapshot: DrmSnapshot | undefined;
  private stopUevents: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lastScanMs = 0;
  private nextScanMs = 0;
  private awaitConsoleUntilMs = 0;

  constructor(private readonly options: DrmMonitorOptions) {}

  /** Returns the first snapshot, which does not go to `onChange`. */
  async start(): Promise<DrmSnapshot> {
    try {
      this.stopUevents = watchUevents('drm', () => this.scanWithin(SETTLE_MS));
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.options.log.info(
        `cannot ${error.message}; looking for displays every ${POLL_MS / 1000} s instead`,
      );
    }
    return this.scan();
  }

  /** Scans again soon. */
  refresh(): void {
    this.scanWithin(0);
  }

  /** Call it before `DrmDisplays.close`, which closes the descriptors that the snapshots held. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.stopUevents?.();
    this.stopUevents = undefined;
    this.forgetCards(() => true);
  }

  private scanWithin(delayMs: number): void {
    const dueMs = Math.max(performance.now() + delayMs, this.lastScanMs + MIN_SCAN_GAP_MS);
    if (this.timer !== undefined && dueMs < this.nextScanMs) this.scanAt(dueMs);
  }

  private scanAt(dueMs: number): void {
    clearTimeout(this.timer);
    this.nextScanMs = dueMs;
    const rescan = (): void => {
      const previous = this.snapshot;
      const snapshot = this.scan();
      if (!isDeepStrictEqual(snapshot, previous)) this.options.onChange(snapshot);
    };
    this.timer = setTimeout(rescan, Math.max(0, dueMs - performance.now())).unref();
  }

  private scan(): DrmSnapshot {
    const problems: string[] = [];
    const attempt = <Result>(path: string, action: () => Result): Result[] => {
      try {
        return [action()];
      } catch (error) {
        problems.push(explainProblem(path, error));
        return [];
      }
    };
    const paths = attempt('/dev/dri', () => cardPaths(this.options.device)).flat();
    const nodes = paths.flatMap((path) => attempt(path, () => findCardNode(path)));
    this.forgetCards(
      ({ node }) => !nodes.some(({ path, inode }) => path === node.path && inode === node.inode),
    );
    const scans = nodes.flatMap((node) => {
      const keeper = this.keepers.get(node.path) ?? new CardKeeper(node, () => this.scanWithin(SETTLE_MS));
      this.keepers.set(node.path, keeper);
      return attempt(node.path, () => ({ path: node.path, ...keeper.scan() }));
    });

    const snapshot = toSnapshot(scans, problems);
    const known = this.snapshot ? warnings(this.snapshot) : [];
    for (const warning of warnings(snapshot)) {
      if (!known.includes(warning)) this.options.log.warn(warning);
    }
    this.snapshot = snapshot;

    this.lastScanMs = performance.now();
    if (scans.some(({ released }) => released)) this.awaitConsoleUntilMs = this.lastScanMs + CONSOLE_WAIT_MS;
    this.scanAt(this.lastScanMs + (this.lastScanMs < this.awaitConsoleUntilMs ? MIN_SCAN_GAP_MS : POLL_MS));
    return snapshot;
  }

  private forgetCards(isGone: (keeper: CardKeeper) => boolean): void {
    for (const keeper of [...this.keepers.values()].filter(isGone)) {
      keeper.release();
      this.keepers.delete(keeper.node.path);
    }
  }
}

function warnings({ problems, connectionErrors }: DrmSnapshot): string[] {
  return [...problems, ...connectionErrors.map(({ name, message }) => `${name}: ${message}`)];
}

function toSnapshot(scans: (CardScan & { path: string })[], problems: string[]): DrmSnapshot {
  const described = scans.flatMap(({ description }) => description ?? []);
  const withoutVblank = described.filter(({ hasVblank }) => !hasVblank);
  const cards = scans
    .filter(({ description }) => description?.hasVblank !== false)
    .map(({ path, fd, description }) => ({ path, fd, displays: description ? displaysOf(description) : [] }));
  return {
    cards,
    hasVblank: cards.length > 0,
    timerDisplays: withoutVblank.flatMap(displaysOf).map(({ info }) => info),
    connectionErrors: described
      .flatMap(({ connectors }) => connectors)
      .flatMap(({ name, error }) => (error === undefined ? [] : { name, message: error })),
    problems: [...new Set([...problems, ...withoutVblank.map(noVblankProblem)])],
  };
}

function displaysOf(card: CardDescription): DrmDisplayState[] {
  const displays = card.connectors.flatMap(({ id, name, mode, modes, crtcId, active, contentProtection }) => {
    if (!mode) return [];
    const info: DisplayInfo = {
      name,
      source: card.hasVblank ? 'drm' : 'timer',
      reason: card.hasVblank ? `vblank events from ${card.path} (${card.driver})` : noVblankProblem(card),
      device: card.path,
      connectorId: id,
      mode,
      modes: modes.filter(({ width, height }) => width === mode.width && height === mode.height),
      ...(contentProtection && { contentProtection }),
    };
    return { info, crtcId, active };
  });
  return displays.sort(litFirst);
}
