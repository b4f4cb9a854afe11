import type { ContentProtection } from '../../../core/timing/display.js';

/** The kernel's names, indexed by `DRM_MODE_CONNECTOR_*`. */
const TYPE_NAMES = (
  'Unknown VGA DVI-I DVI-D DVI-A Composite SVIDEO LVDS Component DIN DP HDMI-A HDMI-B TV eDP Virtual DSI DPI ' +
  'Writeback SPI USB'
).split(' ');

/** The kernel counts each type of connector across all cards, so a name is unique on the machine. */
export function connectorName(type: number, typeId: number): string {
  return `${TYPE_NAMES[type] ?? `Type${type}`}-${typeId}`;
}

const PROTECTION_UNDESIRED = 0;
const PROTECTION_ENABLED = 2;

/** The HDCP level, from a connector's property values by name. */
export function contentProtection(properties: ReadonlyMap<string, number>): ContentProtection | undefined {
  const protection = properties.get('Content Protection');
  if (protection === undefined) return undefined;
  if (protection === PROTECTION_UNDESIRED) return 'none';
  if (protection !== PROTECTION_ENABLED) return 'desired';
  return properties.get('HDCP Content Type') === 1 ? 'type1' : 'type0';
}
