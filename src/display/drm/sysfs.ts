// What the kernel last knew of a card. Unlike an ioctl, reading it wakes no GPU.
import { readdirSync, readFileSync } from 'node:fs';

export interface SysfsConnector {
  readonly name: string;
  readonly path: string;
  readonly connected: boolean;
  /** Whether a CRTC is attached to it. */
  readonly enabled: boolean;
  readonly lit: boolean;
  /** False from a hotplug until the compositor or the console asks the display for its modes. */
  readonly hasModes: boolean;
}

/** Empty if it cannot be read: a dock's connectors vanish with it, perhaps since we listed them. */
function readAttribute(folder: string, name: string): string {
  try {
    return readFileSync(`${folder}/${name}`, 'utf8').trim();
  } catch {
    return '';
  }
}

/** Absent where sysfs is hidden. It may wait for a probe, so it is not for the timing thread. */
export function readConnectors(cardPath: string): SysfsConnector[] | undefined {
  let entries: string[];
  try {
    entries = readdirSync(cardPath);
  } catch {
    return undefined;
  }
  return entries.flatMap((entry) => {
    const name = /^card\d+-(.+)$/.exec(entry)?.[1];
    if (name === undefined || isWriteback(name)) return [];
    const path = `${cardPath}/${entry}`;
    const enabled = isEnabled(path);
    const connected = isConnected(readAttribute(path, 'status'), enabled);
    const hasModes = enabled || (connected && readAttribute(path, 'modes') !== '');
    return { name, path, connected, enabled, lit: connected && isLit(path), hasModes };
  });
}

/** Takes no lock of the driver's, so the timing thread may call it. `dpms` alone reads On until first used. */
export function isLit(connectorPath: string): boolean {
  return isEnabled(connectorPath) && readAttribute(connectorPath, 'dpms') === 'On';
}

function isEnabled(connectorPath: string): boolean {
  return readAttribute(connectorPath, 'enabled') === 'enabled';
}

/** Some connectors cannot tell whether a display is attached. One that somebody lit has one. */
export function isConnected(status: string, enabled: boolean): boolean {
  return status === 'connected' || (status === 'unknown' && enabled);
}

/** A writeback connector draws into memory: it is no display. */
export function isWriteback(name: string): boolean {
  return name.startsWith('Writeback-');
}

/** A fact about the device behind a card, such as `DRIVER` or `PCI_ID`. */
export function readDeviceFact(cardPath: string, key: string): string | undefined {
  const lines = readAttribute(cardPath, 'device/uevent').split('\n');
  return lines.find((line) => line.startsWith(`${key}=`))?.slice(key.length + 1);
}
