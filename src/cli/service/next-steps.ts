import type { ConfigFile } from '../../config/file-schema.js';
import { SYSTEM_CONFIG } from '../../config/load.js';
import { SYSTEM_SOCKET } from '../../protocol/socket-path.js';
import { SOCKET_UNIT } from './layout.js';

/** What to tell the operator after an install. It follows the file, which may be an older one that was kept. */
export function nextSteps({ access, socket }: ConfigFile, user = 'USER'): string {
  const setKey = (line: string): string => `set ${line} under [access] in ${SYSTEM_CONFIG}`;
  const lines = [
    access.connect_group === undefined
      ? `Every user may connect. To narrow that, ${setKey('connect_group = "vsyncd"')}.`
      : `Let a user connect:     sudo usermod -aG ${access.connect_group} ${user}   (from their next login)`,
    access.admin_group === undefined
      ? `Only root administers. To widen that, ${setKey('admin_group = "vsyncd-admin"')}.`
      : `Let a user administer:  sudo usermod -aG ${access.admin_group} ${user}`,
    'Check it:               vsyncd doctor',
    'Read its log:           journalctl -u vsyncd',
    `Change its settings:    edit ${SYSTEM_CONFIG}, then sudo systemctl reload vsyncd`,
  ];
  if (socket !== undefined && socket !== SYSTEM_SOCKET) {
    lines.push(`The key socket has no effect on the service: ${SOCKET_UNIT} listens at ${SYSTEM_SOCKET}.`);
  }
  return lines.join('\n');
}
