import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SYSTEM_CONFIG } from '../../config/load.js';
import {
  PROGRAM_FOLDER,
  SERVICE_UNIT,
  SERVICE_USER,
  SOCKET_UNIT,
  SYSUSERS_FILE,
  UNIT_FOLDER,
} from './layout.js';
import { commandStep, removeStep, requireRootAndSystemd, runSteps, showSteps } from './steps.js';

/** Takes away whatever part of an install is there. The accounts stay, since the kept configuration names them. */
export function uninstall(dryRun: boolean): void {
  if (!dryRun) requireRootAndSystemd('uninstall');
  const units = [SOCKET_UNIT, SERVICE_UNIT].filter((unit) => existsSync(join(UNIT_FOLDER, unit)));
  const paths = [...units.map((unit) => join(UNIT_FOLDER, unit)), SYSUSERS_FILE, PROGRAM_FOLDER].filter(
    existsSync,
  );
  if (paths.length === 0) {
    console.log('the service is not installed, so there is nothing to do');
    return;
  }
  const steps = [
    ...(units.length > 0 ? [commandStep('systemctl', 'disable', '--now', ...units)] : []),
    ...paths.map(removeStep),
    commandStep('systemctl', 'daemon-reload'),
  ];
  if (dryRun) showSteps(steps);
  else runSteps(steps);
  console.log(
    `\n${SYSTEM_CONFIG}, the user and the groups stay, so that a later install finds all as it was. To remove them:\n` +
      `sudo rm -r ${dirname(SYSTEM_CONFIG)}; sudo userdel ${SERVICE_USER}; sudo groupdel vsyncd; sudo groupdel vsyncd-admin`,
  );
}
