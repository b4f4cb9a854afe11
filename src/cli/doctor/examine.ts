// Runs every check that can run here. A missing daemon, card or addon is a finding, and never stops the rest.
import { checkSettings, toSettings } from '../../config/load.js';
import { defaultConfig } from '../../config/read-file.js';
import type { Settings } from '../../config/settings.js';
import { addon, hasAddon } from '../../os/addon.js';
import { checkCards } from './cards.js';
import { type Finding, fine, problem, problemFrom } from './finding.js';
import { describeSystem } from './hardware.js';
import { checkScheduling } from './scheduling.js';
import { explainStatus } from './status.js';
import { visitDaemon } from './visit.js';

export interface DoctorOptions {
  readonly socket?: string;
  readonly device?: string;
  readonly config?: string;
}

export async function examine(options: DoctorOptions): Promise<Finding[]> {
  const { settings, findings: configFindings } = checkConfig(options.config);
  const { findings: socketFindings, daemon } = await visitDaemon(options.socket, settings);
  const status = daemon?.status;
  const findings = [describeSystem(), checkAddon(), ...configFindings];
  if (hasAddon()) {
    const { source, device } = settings.start;
    const daemonHasDrm = status?.displays.some((display) => display.source === 'drm') === true;
    // What this user cannot reach matters little if the daemon reaches it, or is not meant to.
    let level: 'note' | 'warning' | 'failure' = 'warning';
    if (options.device !== undefined || (source === 'drm' && status === undefined)) level = 'failure';
    else if (daemonHasDrm || source === 'timer') level = 'note';
    findings.push(
      ...(await checkCards(options.device ?? device, level, daemon)),
      ...checkScheduling(settings.realtimePriority, status === undefined ? 'warning' : 'note'),
    );
  }
  return [...findings, ...socketFindings, ...(status ? explainStatus(status, settings) : [])];
}

function checkAddon(): Finding {
  try {
    addon();
    return fine('addon', `it loads in Node ${process.versions.node} on ${process.arch}`);
  } catch (error) {
    const finding = problemFrom('addon', 'failure', (error as Error).message, 'install vsyncd again');
    return { ...finding, message: `${finding.message}, so cards, priority and timers cannot be checked` };
  }
}

/** After a bad file, the other checks go by the defaults. */
function checkConfig(given: string | undefined): { settings: Settings; findings: Finding[] } {
  try {
    const { settings, verdict } = checkSettings(given);
    return { settings, findings: [fine('config', verdict)] };
  } catch (error) {
    const fix = 'correct the file, then reload; until then the daemon will not start';
    return {
      settings: toSettings(defaultConfig(), {}),
      findings: (error as Error).message.split('\n').map((line) => problem('config', 'failure', line, fix)),
    };
  }
}
