// Perfetto's own format, a run of protobuf packets. Its JSON importer adds a suffix to every counter's name,
// so only this one gives tracks that are named exactly as Android's, and that Android's SQL queries find.

import { printable } from '../base/printable.js';
import type { TraceEvent } from '../protocol/notifications.js';

// Field numbers, from protos/perfetto/trace/ in Perfetto's source.
const TRACE = { packet: 1 };
const PACKET = {
  clockSnapshot: 6,
  timestamp: 8,
  sequenceId: 10,
  trackEvent: 11,
  clockId: 58,
  trackDescriptor: 60,
};
const SNAPSHOT = { clocks: 1, primaryClock: 2 };
const CLOCK = { id: 1, timestamp: 2 };
const CLOCK_MONOTONIC = 3;
const TRACK = { uuid: 1, name: 2, process: 3, parentUuid: 5, counter: 8 };
const PROCESS = { pid: 1, name: 6 };
const EVENT = { type: 9, trackUuid: 11, name: 23, counterValue: 30 };
const EVENT_TYPE = { sliceBegin: 1, sliceEnd: 2, counter: 4 };

/** Any number will do, as long as every packet has it. */
const SEQUENCE_ID = 9479;
/** A group's id is also its made-up pid, and Perfetto takes the lowest pids for the kernel's. */
const FIRST_ID = 100;

/** Slices on one track must nest. A client's frames may overlap, so it gets several, which Perfetto shows as one. */
interface Lane {
  readonly id: number;
  busyUntilNs: bigint;
}

/** Each group becomes a process with its tracks. The file is whole after every `add`. */
export class TraceFile {
  private readonly ids = new Map<string, number>();
  private readonly lanes = new Map<string, Lane[]>();
  private nextId = FIRST_ID;
  private packets: Buffer[] = [];

  /** The bytes to append for these events. */
  add(events: readonly TraceEvent[]): Buffer {
    this.packets = [];
    if (this.nextId === FIRST_ID && events[0] !== undefined) this.nameClock(BigInt(events[0].timeNs));
    for (const event of events) {
      if (event.durationNs === undefined) this.addCounterValue(event);
      else this.addSlice(event, BigInt(Math.round(event.durationNs)));
    }
    return Buffer.concat(this.packets);
  }

  /** Without this Perfetto takes all times for CLOCK_BOOTTIME, which runs on while the machine is suspended. */
  private nameClock(timeNs: bigint): void {
    const clock = message(
      SNAPSHOT.clocks,
      integer(CLOCK.id, CLOCK_MONOTONIC),
      integer(CLOCK.timestamp, timeNs),
    );
    this.addPacket(message(PACKET.clockSnapshot, clock, integer(SNAPSHOT.primaryClock, CLOCK_MONOTONIC)));
  }

  private addCounterValue({ group, track, timeNs, value = 0 }: TraceEvent): void {
    const id = this.idOf([group, track], () => this.addTrack(group, track, message(TRACK.counter)));
    this.addEvent(id, BigInt(timeNs), EVENT_TYPE.counter, integer(EVENT.counterValue, Math.round(value)));
  }

  private addSlice({ group, track, timeNs, label = '' }: TraceEvent, durationNs: bigint): void {
    const startNs = BigInt(timeNs);
    const lanes = this.lanes.get(track) ?? [];
    let lane = lanes.find(({ busyUntilNs }) => busyUntilNs < startNs);
    if (lane === undefined) {
      lane = { id: this.addTrack(group, track), busyUntilNs: 0n };
      this.lanes.set(track, [...lanes, lane]);
    }
    lane.busyUntilNs = startNs + durationNs;
    this.addEvent(lane.id, startNs, EVENT_TYPE.sliceBegin, text(EVENT.name, label));
    this.addEvent(lane.id, lane.busyUntilNs, EVENT_TYPE.sliceEnd);
  }

  private idOf(path: readonly string[], create: () => number): number {
    const key = path.join('\n');
    const id = this.ids.get(key) ?? create();
    this.ids.set(key, id);
    return id;
  }

  private addTrack(group: string, name: string, ...kind: Buffer[]): number {
    const parentId = this.idOf([group], () =>
      this.addDescriptor(
        message(TRACK.process, integer(PROCESS.pid, this.nextId), text(PROCESS.name, group)),
      ),
    );
    return this.addDescriptor(integer(TRACK.parentUuid, parentId), text(TRACK.name, name), ...kind);
  }

  private addDescriptor(...fields: Buffer[]): number {
    this.addPacket(message(PACKET.trackDescriptor, integer(TRACK.uuid, this.nextId), ...fields));
    return this.nextId++;
  }

  private addEvent(trackId: number, timeNs: bigint, type: number, ...fields: Buffer[]): void {
    this.addPacket(
      integer(PACKET.timestamp, timeNs),
      integer(PACKET.clockId, CLOCK_MONOTONIC),
      message(PACKET.trackEvent, integer(EVENT.type, type), integer(EVENT.trackUuid, trackId), ...fields),
    );
  }

  private addPacket(...fields: Buffer[]): void {
    this.packets.push(message(TRACE.packet, integer(PACKET.sequenceId, SEQUENCE_ID), ...fields));
  }
}

// The two kinds of protobuf field that a trace needs. A field starts with its number times 8, plus its kind.
const KIND = { integer: 0, bytes: 2 };

function integer(field: number, value: number | bigint): Buffer {
  return Buffer.from([...varint(field * 8 + KIND.integer), ...varint(value)]);
}

function message(field: number, ...fields: Buffer[]): Buffer {
  const body = Buffer.concat(fields);
  return Buffer.from([...varint(field * 8 + KIND.bytes), ...varint(body.length), ...body]);
}

function text(field: number, value: string): Buffer {
  return message(field, Buffer.from(printable(value)));
}

/** Seven bits a byte, lowest first. The top bit says that more follow. */
function varint(value: number | bigint): number[] {
  const bits = BigInt.asUintN(64, BigInt(value));
  return bits < 0x80n ? [Number(bits)] : [Number(bits & 0x7fn) | 0x80, ...varint(bits >> 7n)];
}
