import type { DisplayInfo } from '../../../core/timing/display.js';
import { type ConnectionError, type DrmDisplayState, type DrmSnapshot, litFirst } from '../snapshot.js';
import type { CardScan } from './card-keeper.js';
import { noVblankProblem } from './card-reader.js';

export function cardsOf(scans: readonly CardScan[]): DrmSnapshot['cards'] {
  return scans.map((scan) => ({ fd: scan.fd, displays: displaysOf(scan).sort(litFirst) }));
}

export function connectionErrorsOf({ description }: CardScan): ConnectionError[] {
  const connectors = description?.connectors ?? [];
  return connectors.flatMap(({ name, error }) => (error === undefined ? [] : { name, message: error }));
}

export function problemOf({ description, problem }: CardScan): string | undefined {
  return description?.hasVblank === false ? noVblankProblem(description) : problem;
}

function displaysOf({ description: card, sysfs }: CardScan): DrmDisplayState[] {
  if (card === undefined) return [];
  return card.connectors.flatMap((connector) => {
    const { id, name, mode, modes, crtcId, active, contentProtection, variableRefresh, headset } = connector;
    if (!mode) return [];
    const info: DisplayInfo = {
      name,
      source: card.hasVblank ? 'drm' : 'timer',
      reason: card.hasVblank ? `vblank events from ${card.path} (${card.driver})` : noVblankProblem(card),
      fallback: !card.hasVblank,
      variableRefresh,
      headset,
      device: card.path,
      connectorId: id,
      mode,
      modes: modes.filter(({ width, height }) => width === mode.width && height === mode.height),
      ...(contentProtection && { contentProtection }),
    };
    return { info, crtcId, active, sysfsPath: sysfs?.find((each) => each.name === name)?.path };
  });
}
