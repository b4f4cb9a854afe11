// Where an install puts things. The files in deploy/systemd name the same places.

export const PROGRAM_FOLDER = '/usr/local/lib/vsyncd';
export const UNIT_FOLDER = '/etc/systemd/system';
export const SYSUSERS_FILE = '/etc/sysusers.d/vsyncd.conf';
export const SERVICE_UNIT = 'vsyncd.service';
export const SOCKET_UNIT = 'vsyncd.socket';
export const SERVICE_USER = 'vsyncd';
