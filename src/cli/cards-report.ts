import type { DisplayMode } from '../core/timing/display.js';
import type { ConnectorDescription } from '../display/drm/main/card-reader.js';
import type { CardsDescription } from '../display/drm/main/describe-cards.js';
import { formatBlanking, formatMode } from '../display/mode-text.js';

const MODES_PER_LINE = 2;
const NO_DISPLAY_ADVICE = 'No display delivers vblanks here. `vsyncd serve` still runs, on a timer.';

/** The text of `vsyncd displays`. */
export function formatCards({ cards, problems }: CardsDescription): string {
  const lines = cards.flatMap(({ path, driver, hasVblank, connectors }) => [
    `${path}: driver ${driver}, ${hasVblank ? 'delivers vblanks' : 'no vblanks'}`,
    ...connectors.flatMap(connectorLines),
  ]);
  lines.push(...problems.map((problem) => `problem: ${problem}`));
  if (!cards.some(({ hasVblank }) => hasVblank)) lines.push(NO_DISPLAY_ADVICE);
  return `${lines.join('\n')}\n`;
}

function connectorLines(connector: ConnectorDescription): string[] {
  const { name, status, active, crtcId, mode, contentProtection, variableRefresh, headset, error } =
    connector;
  const facts = [
    status,
    mode && (active ? 'on' : 'off'),
    crtcId && `CRTC ${crtcId}`,
    contentProtection && `HDCP ${contentProtection}`,
    variableRefresh && 'variable refresh',
    headset && 'headset',
    error,
  ];
  const lines = [`  ${name}: ${facts.filter(Boolean).join(', ')}`];
  if (mode) {
    const period = `${mode.periodNs.toLocaleString('en-US')} ns`;
    lines.push(`    mode    ${formatMode(mode)} (${period}), ${formatBlanking(mode)}`);
  }
  const others = connector.modes
    .filter(({ id }) => id !== mode?.id)
    .map((other) => `${formatMode(other)}, ${formatBlanking(other)}`.padEnd(42));
  for (let i = 0; i < others.length; i += MODES_PER_LINE) {
    lines.push(
      `    ${i === 0 ? 'others' : '      '}  ${others.slice(i, i + MODES_PER_LINE).join(' ')}`.trimEnd(),
    );
  }
  return lines;
}

/** The JSON of `vsyncd displays --json`. Mode ids are left out: they hold only within one process. */
export function cardsToJson({ cards, problems }: CardsDescription): string {
  const withoutId = ({ id, ...mode }: DisplayMode): Omit<DisplayMode, 'id'> => mode;
  const listed = cards.map(({ path, driver, hasVblank, connectors }) => ({
    path,
    driver,
    hasVblank,
    connectors: connectors.map((connector) => ({
      ...connector,
      mode: connector.mode && withoutId(connector.mode),
      modes: connector.modes.map(withoutId),
    })),
  }));
  return `${JSON.stringify({ cards: listed, problems }, null, 2)}\n`;
}
