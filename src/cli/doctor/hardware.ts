// The facts that a report from someone else's machine needs. They name no user, host or serial number.
import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { VERSION } from '../../base/version.js';
import type { DisplayMode } from '../../core/timing/display.js';
import type { CardNode } from '../../display/drm/main/card-node.js';
import type { ConnectorDescription } from '../../display/drm/main/card-reader.js';
import { readDeviceFact } from '../../display/drm/sysfs.js';
import { formatBlanking, formatMode } from '../../display/mode-text.js';
import { type Finding, fine } from './finding.js';

const MODEL_FILES = ['/sys/firmware/devicetree/base/model', '/sys/class/dmi/id/product_name'];

export function describeSystem(): Finding {
  const modelFile = MODEL_FILES.find((path) => existsSync(path));
  // A device tree's strings end in NUL.
  const model = modelFile && readFileSync(modelFile, 'utf8').replaceAll('\0', '').trim();
  return fine(
    'system',
    `vsyncd ${VERSION}, Linux ${release()} on ${process.arch}${model ? `, ${model}` : ''}`,
  );
}

/** Such as `PCI 8086:46A6` or `brcm,bcm2711-vc5`. */
export function chipOf({ sysfsPath }: CardNode): string | undefined {
  const pciId = readDeviceFact(sysfsPath, 'PCI_ID');
  return pciId === undefined ? readDeviceFact(sysfsPath, 'OF_COMPATIBLE_0') : `PCI ${pciId}`;
}

export function describeMode(
  { name, variableRefresh, headset }: ConnectorDescription,
  mode: DisplayMode,
  driver: string,
): Finding {
  const facts = [
    formatMode(mode),
    `${formatBlanking(mode)} (${mode.totalLines - mode.height} of ${mode.totalLines} lines)`,
    `variable refresh ${variableRefresh ? 'on' : 'off'}`,
    ...(headset ? ['a headset'] : []),
  ];
  return fine('mode', `${name} on ${driver}: ${facts.join(', ')}`);
}
