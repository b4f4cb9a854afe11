import { CARD_FOLDER, cardPaths, findCardNode } from '../../display/drm/main/card-node.js';
import { explainProblem } from '../../display/drm/main/card-problems.js';
import {
  type CardDescription,
  CardReader,
  type ConnectorDescription,
  noVblankProblem,
} from '../../display/drm/main/card-reader.js';
import { openCard } from '../../display/drm/main/open-card.js';
import type { VblankQueue } from '../../display/drm/realtime/vblank-queue.js';
import { checkAccuracy } from './accuracy.js';
import { type Finding, fine, type Level, problem, problemFrom } from './finding.js';
import { chipOf, describeMode } from './hardware.js';
import { openVblankQueue } from './vblank-recorder.js';
import { checkVblanks } from './vblanks.js';
import type { Daemon } from './visit.js';

type Severity = Exclude<Level, 'ok'>;

const NO_CARD_FIX =
  'load the graphics driver (is nomodeset on the kernel command line?), or give a container --device /dev/dri. ' +
  'On a machine with no display, set source = "timer"';
const OTHER_CARD_FIX = '"vsyncd displays" lists the cards that can be used';
const NO_VBLANK_FIX =
  "use a driver that has vblank; until then a timer runs at the mode's rate, but not in step with the panel";

/** `level` is how much it matters if no card can be used. */
export async function checkCards(
  device: string | undefined,
  level: Severity,
  daemon: Daemon | undefined,
): Promise<Finding[]> {
  let paths: string[];
  try {
    paths = cardPaths(device);
  } catch (error) {
    return [problem('device', level, explainProblem(CARD_FOLDER, error), NO_CARD_FIX)];
  }
  const findings = (await Promise.all(paths.map((path) => checkCard(path, level, daemon)))).flat();
  // Beside a card that has a display, one that only renders or has nothing plugged in is normal.
  const oneWorks = findings.some((finding) => finding.check === 'device' && finding.level === 'ok');
  return findings.map((finding) =>
    oneWorks && finding.check === 'device' && finding.level === level
      ? { ...finding, level: 'note' }
      : finding,
  );
}

async function checkCard(path: string, level: Severity, daemon: Daemon | undefined): Promise<Finding[]> {
  let queue: VblankQueue | undefined;
  try {
    const node = findCardNode(path);
    const reader = new CardReader(path);
    const fd = openCard(node);
    const opened = openVblankQueue(fd);
    queue = opened;
    const card = reader.read(fd);
    const displays = await Promise.all(
      card.connectors.map((each) => checkDisplay(card, each, opened, daemon)),
    );
    return [judgeCard(card, chipOf(node), level), ...displays.flat()];
  } catch (error) {
    return [problemFrom('device', level, explainProblem(path, error), OTHER_CARD_FIX)];
  } finally {
    queue?.close();
  }
}

function judgeCard(card: CardDescription, chip: string | undefined, level: Severity): Finding {
  const { path, driver, hasVblank, connectors } = card;
  const itsChip = chip === undefined ? '' : `. Its chip is ${chip}`;
  if (!hasVblank) return problem('device', level, `${noVblankProblem(card)}${itsChip}`, NO_VBLANK_FIX);
  if (connectors.some(({ mode }) => mode))
    return fine('device', `${path} (${driver}) opens for this user${itsChip}`);
  const message = `${path} (${driver}) has no display connected${itsChip}`;
  return problem('device', 'note', message, 'if you expect a display on this card, check its cable');
}

async function checkDisplay(
  { driver, hasVblank }: CardDescription,
  connector: ConnectorDescription,
  queue: VblankQueue,
  daemon: Daemon | undefined,
): Promise<Finding[]> {
  const { name, mode, active, crtcId, error } = connector;
  const facts = mode === undefined ? [] : [describeMode(connector, mode, driver)];
  if (error !== undefined)
    return [problemFrom('mode', 'warning', `${name}: ${error}`, 'plug it in again'), ...facts];
  if (mode === undefined || !hasVblank) return facts;
  if (!active || crtcId === undefined) {
    const message = `${name} is off, so it has no vblanks to wait for`;
    return [problem('vblank', 'note', message, 'wake it, and run doctor again'), ...facts];
  }
  const display = { name, crtcId, periodNs: mode.periodNs };
  const findings = [await checkVblanks(queue, display), ...facts];
  if (!daemon?.status.displays.some((each) => each.name === name && each.source === 'drm')) return findings;
  return [...findings, ...(await checkAccuracy(daemon.socket, queue, display))];
}
