import { cardPaths, explainProblem, findCardNode, openCard } from '../../display/drm/main/card-node.js';
import { type CardDescription, CardReader, noVblankProblem } from '../../display/drm/main/card-reader.js';
import { VblankQueue } from '../../display/drm/realtime/vblank-queue.js';
import { Looper } from '../../os/looper.js';
import { type Finding, fine, type Level, problem, problemFrom } from './finding.js';
import { checkVblanks } from './vblanks.js';

type Severity = Exclude<Level, 'ok'>;

const NO_CARD_FIX =
  'load the graphics driver (is nomodeset on the kernel command line?), or give a container --device /dev/dri. ' +
  'On a machine with no display, set source = "timer"';
const OTHER_CARD_FIX = '"vsyncd displays" lists the cards that can be used';
const NO_VBLANK_FIX =
  "use a driver that has vblank; until then a timer keeps the mode's rate, but not the panel's phase";

/** `level` is how much it matters if no card can be used. */
export function checkCards(device: string | undefined, level: Severity): Finding[] {
  let paths: string[];
  try {
    paths = cardPaths(device);
  } catch (error) {
    return [problem('device', level, explainProblem('/dev/dri', error), NO_CARD_FIX)];
  }
  const findings = paths.flatMap((path) => checkCard(path, level));
  // Beside a card that works, one that only renders or has nothing plugged in is normal.
  const oneWorks = findings.some((finding) => finding.check === 'vblank' && finding.level === 'ok');
  return findings.map((finding) =>
    oneWorks && finding.check === 'device' && finding.level === level
      ? { ...finding, level: 'note' }
      : finding,
  );
}

function checkCard(path: string, level: Severity): Finding[] {
  const looper = new Looper();
  let queue: VblankQueue | undefined;
  try {
    const node = findCardNode(path);
    const reader = new CardReader(path);
    const fd = openCard(node);
    queue = new VblankQueue(looper, fd);
    return checkDisplays(reader.read(fd), looper, queue, level);
  } catch (error) {
    return [problemFrom('device', level, explainProblem(path, error), OTHER_CARD_FIX)];
  } finally {
    queue?.close();
    looper.close();
  }
}

function checkDisplays(
  card: CardDescription,
  looper: Looper,
  queue: VblankQueue,
  level: Severity,
): Finding[] {
  const { path, driver, hasVblank, connectors } = card;
  if (!hasVblank) return [problem('device', level, noVblankProblem(card), NO_VBLANK_FIX)];
  const findings = connectors.flatMap(({ name, mode, active, crtcId, error }): Finding | [] => {
    if (error !== undefined) return problemFrom('device', 'warning', `${name}: ${error}`, 'plug it in again');
    if (mode === undefined) return [];
    if (active && crtcId !== undefined)
      return checkVblanks(looper, queue, { name, crtcId, periodNs: mode.periodNs });
    return problem(
      'vblank',
      'note',
      `${name} is off, so it has no vblanks to wait for`,
      'wake it, and check again',
    );
  });
  if (findings.length === 0) {
    return [
      problem(
        'device',
        'note',
        `${path} (${driver}) has no display connected`,
        'plug one in, if one is meant to be',
      ),
    ];
  }
  return [fine('device', `${path} (${driver}) opens for this user`), ...findings];
}
