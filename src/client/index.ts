/// <reference types="node" preserve="true" />
// The package's whole public API. What is exported here is kept in every later release.
export type { FrameTimeline, VsyncEvent } from '../protocol/event-record.js';
export type { FrameRateVote, Jank, LayerProperties } from '../protocol/methods.js';
export type { ModeOffer } from '../protocol/notifications.js';
export { RpcError } from '../protocol/rpc-error.js';
export type { ConnectionStatus, DisplayDescription, DisplayStatus, Status } from '../protocol/status.js';
export { cancelAnimationFrame, requestAnimationFrame } from './animation-frame.js';
export { type CallbackPhase, Choreographer, type FrameCallback } from './choreographer.js';
export {
  Compositor,
  type CompositorCallbacks,
  type CompositorOptions,
} from './compositor.js';
export type { CompositorFrame } from './compositor-frame.js';
export { Controller } from './controller.js';
export { DisplayEventReceiver, type ReceiverOptions } from './display-event-receiver.js';
export type { Durations } from './durations.js';
export { ConnectionError } from './errors.js';
export type { FrameReport } from './frame-report.js';
export type { Scanline, Vsync } from './time-queries.js';
