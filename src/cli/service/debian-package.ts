// The Debian package sets up the same units and the same configuration file, so only one of the two may be in charge.
// debian/vsyncd.preinst is the other half of this.
import { spawnSync } from 'node:child_process';

/** A package that is `removed` but not purged still owns the configuration file and the links that enable the units. */
export function debianPackageState(): 'absent' | 'removed' | 'installed' {
  const query = spawnSync('dpkg-query', ['--status', 'vsyncd'], { encoding: 'utf8' });
  const state = query.status === 0 ? /^Status: \S+ \S+ (\S+)/m.exec(query.stdout)?.[1] : undefined;
  if (state === undefined || state === 'not-installed') return 'absent';
  return state === 'config-files' ? 'removed' : 'installed';
}
