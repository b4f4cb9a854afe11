import { Failure } from '../../../base/failure.js';
import type { ContentProtection, DisplayMode } from '../../../core/timing/display.js';
import { errno, SystemError } from '../../../os/errno.js';
import { type Crtc, libdrm } from '../../../os/libdrm.js';
import { isConnected, noCrtcProblem } from './card-node.js';
import { connectorName, contentProtection, isWriteback } from './connector.js';
import { ModeCatalog } from './modes.js';

const DPMS_ON = 0;
const LINK_STATUS_BAD = 1;
const STATUS_NAMES = { 1: 'connected', 2: 'disconnected' } as const;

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
  readonly error?: string;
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
  private readonly connectors = new Map<number, { name: string; catalog: ModeCatalog }>();

  constructor(private readonly path: string) {}

  read(fd: number): CardDescription {
    const { crtcIds, connectorIds } = this.readResources(fd);
    if (crtcIds.length === 0) throw new Failure(noCrtcProblem(this.path));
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
      hasFramebuffer: [...crtcs.values()].some((crtc) => crtc.hasFramebuffer),
      connectors: connectorIds
        .flatMap((id) => this.tryConnector(fd, id, crtcs) ?? [])
        .filter(({ name }) => !isWriteback(name)),
    };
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

    const catalog = this.connectors.get(id)?.catalog ?? new ModeCatalog();
    this.connectors.set(id, { name, catalog });
    const { mode, all } = catalog.update(connector.modes, current);
    const properties = this.nameProperties(fd, connector.properties);
    let error: string | undefined;
    if (!mode) error = 'it offers no mode with timings';
    if (properties.get('link-status') === LINK_STATUS_BAD) error = 'its link failed; check the cable';
    return {
      id,
      name,
      status,
      active: current !== undefined && (properties.get('DPMS') ?? DPMS_ON) === DPMS_ON,
      crtcId,
      mode,
      modes: all,
      contentProtection: contentProtection(properties),
      error,
    };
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
