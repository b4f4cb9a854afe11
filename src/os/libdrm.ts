import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { Failure } from '../base/failure.js';
import { SystemError } from './errno.js';

/** `drmModeModeInfo`, as far as we read it. `clock` is the pixel clock in kHz. */
export interface ModeTimings {
  readonly clock: number;
  readonly hdisplay: number;
  readonly htotal: number;
  readonly vdisplay: number;
  readonly vtotal: number;
  readonly vscan: number;
  readonly flags: number;
  readonly type: number;
}

interface Connector {
  readonly type: number;
  readonly typeId: number;
  readonly connection: number;
  /** 0 while no encoder drives it. */
  readonly encoderId: number;
  readonly modes: readonly ModeTimings[];
  /** Values by property id. */
  readonly properties: ReadonlyMap<number, number>;
}

export interface Crtc {
  /** On the primary plane, or 0. */
  readonly framebufferId: number;
  readonly mode: ModeTimings | undefined;
}

/** The calls of libdrm that we use. All only read, any may block, and a failure throws `SystemError`. */
interface Libdrm {
  driverName(fd: number): string;
  resources(fd: number): { crtcIds: number[]; connectorIds: number[] };
  /** What the kernel last learned: this never probes the connector. */
  connector(fd: number, id: number): Connector;
  /** 0 while the encoder has no CRTC. */
  encoderCrtcId(fd: number, id: number): number;
  crtc(fd: number, id: number): Crtc;
  /** Values by property id. The kernel takes every modeset lock of the card for this. */
  crtcProperties(fd: number, id: number): ReadonlyMap<number, number>;
  /** The kernel lists no primary or cursor plane to one who has not asked for universal planes. */
  overlayIds(fd: number): number[];
  /** Both are 0 while the plane is off. */
  plane(fd: number, id: number): { crtcId: number; framebufferId: number };
  propertyName(fd: number, id: number): string;
  /** The errno of `drmCrtcGetSequence`, or 0. */
  sequenceErrno(fd: number, crtcId: number): number;
}

const OBJECT_CRTC = 0xcccc_cccc;

let loaded: Libdrm | undefined;

/** Loads koffi and libdrm on first use, so that a machine without a card needs neither. */
export function libdrm(): Libdrm {
  try {
    loaded ??= bind(createRequire(import.meta.url)('koffi'));
  } catch (cause) {
    const [detail] = (cause as Error).message.split('\n');
    throw new Failure(`libdrm does not load (${detail}); install it (Debian: apt install libdrm2)`);
  }
  return loaded;
}

function bind(koffi: typeof Koffi): Libdrm {
  const library = koffi.load('libdrm.so.2');
  const fields = <Name extends string, Type>(type: Type, ...names: Name[]): Record<Name, Type> =>
    Object.fromEntries(names.map((name) => [name, type])) as Record<Name, Type>;
  const name = koffi.array('char', 32, 'String');

  const modeInfo = koffi.struct({
    clock: 'uint32',
    ...fields('uint16', 'hdisplay', 'hsyncStart', 'hsyncEnd', 'htotal', 'hskew'),
    ...fields('uint16', 'vdisplay', 'vsyncStart', 'vsyncEnd', 'vtotal', 'vscan'),
    ...fields('uint32', 'vrefresh', 'flags', 'type'),
    name,
  });

  /** Binds a pair of `drmGetX` and `drmFreeX`. A layout may stop after the last field that we read. */
  function getter<Layout extends Record<string, unknown>>(
    get: string,
    free: string,
    layout: Layout,
    idCount = 1,
  ) {
    const type = koffi.struct(layout as Parameters<typeof koffi.pack>[0]);
    const getObject = library.func(get, 'void *', ['int', ...Array(idCount).fill('uint32')]);
    const freeObject = library.func(free, 'void', ['void *']);
    return <Result>(args: number[], copy: (raw: Record<keyof Layout, never>) => Result): Result => {
      const pointer = getObject(...args);
      if (!pointer) throw new SystemError(get, -koffi.errno());
      try {
        return copy(koffi.decode(pointer, type));
      } finally {
        freeObject(pointer);
      }
    };
  }

  const list = <Item>(pointer: unknown, type: string | typeof modeInfo, count: number): Item[] =>
    count > 0 ? Array.from(koffi.decode(pointer, type, count)) : [];

  const propertyList = { propertyCount: 'int', ...fields('void *', 'propertyIds', 'propertyValues') };
  const copyProperties = (raw: Record<keyof typeof propertyList, never>): Map<number, number> => {
    const ids = list<number>(raw.propertyIds, 'uint32', raw.propertyCount);
    const values = list<bigint>(raw.propertyValues, 'uint64', raw.propertyCount);
    return new Map(ids.map((id, i) => [id, Number(values[i])]));
  };

  const getVersion = getter(
    'drmGetVersion',
    'drmFreeVersion',
    {
      ...fields('int', 'major', 'minor', 'patchLevel', 'nameLength'),
      name: 'const char *',
    },
    0,
  );
  const getResources = getter(
    'drmModeGetResources',
    'drmModeFreeResources',
    {
      framebufferCount: 'int',
      framebuffers: 'void *',
      crtcCount: 'int',
      crtcs: 'void *',
      connectorCount: 'int',
      connectors: 'void *',
    },
    0,
  );
  const getConnector = getter('drmModeGetConnectorCurrent', 'drmModeFreeConnector', {
    ...fields('uint32', 'id', 'encoderId', 'type', 'typeId', 'connection', 'widthMm', 'heightMm', 'subpixel'),
    modeCount: 'int',
    modes: 'void *',
    ...propertyList,
  });
  const getProperties = getter('drmModeObjectGetProperties', 'drmModeFreeObjectProperties', propertyList, 2);
  const getEncoder = getter(
    'drmModeGetEncoder',
    'drmModeFreeEncoder',
    fields('uint32', 'id', 'type', 'crtcId'),
  );
  const getCrtc = getter('drmModeGetCrtc', 'drmModeFreeCrtc', {
    ...fields('uint32', 'id', 'bufferId', 'x', 'y', 'width', 'height', 'modeValid'),
    mode: modeInfo,
  });
  const getPlaneResources = getter(
    'drmModeGetPlaneResources',
    'drmModeFreePlaneResources',
    { planeCount: 'uint32', planes: 'void *' },
    0,
  );
  const getPlane = getter('drmModeGetPlane', 'drmModeFreePlane', {
    formatCount: 'uint32',
    formats: 'void *',
    ...fields('uint32', 'id', 'crtcId', 'bufferId'),
  });
  const getProperty = getter('drmModeGetProperty', 'drmModeFreeProperty', {
    ...fields('uint32', 'id', 'flags'),
    name,
  });
  const getSequence = library.func('int drmCrtcGetSequence(int, uint32_t, void *, void *)');

  return {
    driverName: (fd) => getVersion([fd], (raw) => raw.name),
    resources: (fd) =>
      getResources([fd], (raw) => ({
        crtcIds: list<number>(raw.crtcs, 'uint32', raw.crtcCount),
        connectorIds: list<number>(raw.connectors, 'uint32', raw.connectorCount),
      })),
    connector: (fd, id) =>
      getConnector([fd, id], (raw) => ({
        type: raw.type,
        typeId: raw.typeId,
        connection: raw.connection,
        encoderId: raw.encoderId,
        modes: list<ModeTimings>(raw.modes, modeInfo, raw.modeCount),
        properties: copyProperties(raw),
      })),
    encoderCrtcId: (fd, id) => getEncoder([fd, id], (raw) => raw.crtcId),
    crtc: (fd, id) =>
      getCrtc([fd, id], (raw) => ({
        framebufferId: raw.bufferId,
        mode: raw.modeValid ? raw.mode : undefined,
      })),
    crtcProperties: (fd, id) => getProperties([fd, id, OBJECT_CRTC], copyProperties),
    overlayIds: (fd) => getPlaneResources([fd], (raw) => list<number>(raw.planes, 'uint32', raw.planeCount)),
    plane: (fd, id) => getPlane([fd, id], (raw) => ({ crtcId: raw.crtcId, framebufferId: raw.bufferId })),
    propertyName: (fd, id) => getProperty([fd, id], (raw) => raw.name),
    sequenceErrno: (fd, crtcId) => (getSequence(fd, crtcId, null, null) === 0 ? 0 : koffi.errno()),
  };
}
