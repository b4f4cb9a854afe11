import type { ContentProtection, DisplayMode } from '../../../core/timing/display.js';
import { errno, SystemError } from '../../../os/errno.js';
import { type Crtc, libdrm } from '../../../os/libdrm.js';
import { isConnected, isWriteback } from '../sysfs.js';
import { NoConnectors } from './card-problems.js';
import { connectorName, contentProtection } from './connector.js';
import { ModeCatalog } from './modes.js';

const DPMS_ON = 0;
const LINK_STATUS_BAD = 1;
const STATUS_NAMES = { 1: 'connected', 2: 'disconnected' } as const;
/** To read VRR_ENABLED holds up a compositor's commits, so it is read no oftener than this within one mode. */
const VRR_READ_GAP_MS = 2000;

export interface ConnectorDescription {
  readonly id: number;
  readonly name: string;
  readonly status: 'connected' | 'disconnected' | 'unknown';
  readonly active: boolean;
  readonly crtcId?: number;
  /** Present if a display is attached: its current mode, else its last or preferred one. */
  readonly mode?: DisplayMode;
  readonly modes: readonly DisplayMode[];
  readonly contentProtection?: ContentProtection;
  readonly variableRefresh?: boolean;
  readonly headset?: boolean;
  readonly error?: string;
}

/** What is remembered of a connector while its display stays attached. */
interface KnownConnector {
  readonly name: string;
  readonly catalog: ModeCatalog;
  vrr?: { readonly enabled: boolean; readonly mode: DisplayMode; readonly readMs: number };
}

export interface CardDescription {
  readonly path: string;
  readonly driver: string;
  readonly hasVblank: boolean;
  /** Whether any CRTC holds a picture, even if blanked. */
  readonly hasFramebuffer: boolean;
  readonly connectors: readonly ConnectorDescription[];
}

export function noVblankProblem({ path, driver }: CardDescription): string {
  return `the driver of ${path} (${driver}) delivers no vblank events`;
}

/** Reads one card through libdrm. It outlives a descriptor, so that mode ids stay the same after a reopen. */
export class CardReader {
  private readonly drm = libdrm();
  private readonly propertyNames = new Map<number, string>();
  private readonly connectors = new Map<number, KnownConnector>();

  constructor(private readonly path: string) {}

  read(fd: number): CardDescription {
    const { crtcIds, connectorIds } = this.readResources(fd);
    if (crtcIds.length === 0) throw new NoConnectors(this.path);
    const crtcs = new Map(crtcIds.map((id) => [id, this.drm.crtc(fd, id)]));
    for (const id of this.connectors.keys()) {
      if (!connectorIds.includes(id)) this.connectors.delete(id);
    }
    return {
      path: this.path,
      driver: this.drm.driverName(fd),
      // The kernel refuses a driver without vblank before it looks for the CRTC. Asking about a real
      // CRTC would switch its interrupt on; no CRTC has id 0.
      hasVblank: this.drm.sequenceErrno(fd, 0) !== errno.EOPNOTSUPP,
      hasFramebuffer: [...crtcs.values()].some((crtc) => crtc.framebufferId !== 0),
      connectors: connectorIds
        .flatMap((id) => this.tryConnector(fd, id, crtcs) ?? [])
        .filter(({ name }) => !isWriteback(name)),
    };
  }

  /** The next display on any other connector starts with modes of its own. */
  forgetAllBut(names: readonly string[]): void {
    for (const [id, { name }] of this.connectors) {
      if (!names.includes(name)) this.connectors.delete(id);
    }
  }

  private readResources(fd: number): { crtcIds: number[]; connectorIds: number[] } {
    try {
      return this.drm.resources(fd);
    } catch (error) {
      // Node's name for EOPNOTSUPP, which a driver that only renders answers.
      if (error instanceof SystemError && error.code === 'ENOTSUP') return { crtcIds: [], connectorIds: [] };
      throw error;
    }
  }

  private tryConnector(fd: number, id: number, crtcs: Map<number, Crtc>): ConnectorDescription | undefined {
    try {
      return this.readConnector(fd, id, crtcs);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      // A dock's connectors vanish with it, perhaps since we listed them.
      if (error.code === 'ENOENT') return undefined;
      const name = this.connectors.get(id)?.name ?? `connector ${id} of ${this.path}`;
      return { id, name, status: 'unknown', active: false, modes: [], error: `unreadable: ${error.message}` };
    }
  }

  private readConnector(fd: number, id: number, crtcs: Map<number, Crtc>): ConnectorDescription {
    const connector = this.drm.connector(fd, id);
    const name = connectorName(connector.type, connector.typeId);
    const status = STATUS_NAMES[connector.connection as 1 | 2] ?? 'unknown';
    const crtcId = (connector.encoderId && this.drm.encoderCrtcId(fd, connector.encoderId)) || undefined;
    const current = crtcId === undefined ? undefined : crtcs.get(crtcId)?.mode;
    if (!isConnected(status, current !== undefined)) {
      this.connectors.delete(id);
      return { id, name, status, active: false, modes: [] };
    }

    const known = this.connectors.get(id) ?? { name, catalog: new ModeCatalog() };
    this.connectors.set(id, known);
    const { mode, all } = known.catalog.update(connector.modes, current);
    const properties = this.nameProperties(fd, connector.properties);
    const active = current !== undefined && (properties.get('DPMS') ?? DPMS_ON) === DPMS_ON;
    // A compositor may set VRR_ENABLED for a display that cannot do it.
    if (active && crtcId && mode && properties.get('vrr_capable') !== 0)
      this.readVrr(fd, crtcId, mode, known);
    else known.vrr = undefined;
    let error: string | undefined;
    if (!mode) error = 'it offers no mode with timings';
    if (properties.get('link-status') === LINK_STATUS_BAD) error = 'its link failed; check the cable';
    return {
      id,
      name,
      status,
      active,
      crtcId,
      mode,
      modes: all,
      contentProtection: contentProtection(properties),
      variableRefresh: known.vrr?.enabled === true,
      headset: properties.get('non-desktop') === 1,
      error,
    };
  }

  private readVrr(fd: number, crtcId: number, mode: DisplayMode, known: KnownConnector): void {
    const readMs = performance.now();
    if (known.vrr?.mode === mode && readMs - known.vrr.readMs < VRR_READ_GAP_MS) return;
    const properties = this.nameProperties(fd, this.drm.crtcProperties(fd, crtcId));
    known.vrr = { enabled: properties.get('VRR_ENABLED') === 1, mode, readMs };
  }

  private nameProperties(fd: number, values: ReadonlyMap<number, number>): Map<string, number> {
    const named = new Map<string, number>();
    for (const [id, value] of values) {
      const name = this.propertyNames.get(id) ?? this.drm.propertyName(fd, id);
      this.propertyNames.set(id, name);
      named.set(name, value);
    }
    return named;
  }
}
