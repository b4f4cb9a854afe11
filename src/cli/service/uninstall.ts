import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Failure } from '../../base/failure.js';
import { SYSTEM_CONFIG } from '../../config/load.js';
import { debianPackageState } from './debian-package.js';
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
  const hasPackage = debianPackageState() === 'installed';
  // Without our copy of the program, a unit in UNIT_FOLDER is the operator's own edit of the package's.
  if (hasPackage && !existsSync(PROGRAM_FOLDER)) {
    throw new Failure('the service belongs to the Debian package; remove it with: sudo apt remove vsyncd');
  }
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
    // Release 0.1.0 knows no package, and installs over it.
    ...(hasPackage ? [commandStep('systemctl', 'enable', '--now', SERVICE_UNIT)] : []),
  ];
  if (dryRun) showSteps(steps);
  else runSteps(steps);
  if (hasPackage) return;
  console.log(
    `\n${SYSTEM_CONFIG}, the user and the groups stay, so that a later install finds all as it was. To remove them:\n` +
      `sudo rm -r ${dirname(SYSTEM_CONFIG)}; sudo userdel ${SERVICE_USER}; sudo groupdel vsyncd; sudo groupdel vsyncd-admin`,
  );
}
