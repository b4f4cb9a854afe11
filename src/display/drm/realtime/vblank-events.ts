import { endianness } from 'node:os';

// struct drm_event_crtc_sequence { u32 type, length; u64 user_data; s64 time_ns; u64 sequence; }
const EVENT_CRTC_SEQUENCE = 3;
const HEADER_BYTES = 8;
const EVENT_BYTES = 32;

const LITTLE_ENDIAN = endianness() === 'LE';
const [LOW, HIGH] = LITTLE_ENDIAN ? [0, 4] : [4, 0];

type VblankHandler = (userData: number, timeNs: number, sequence: number) => void;

/** Walks the first `length` bytes read from a card. Skips other kinds of event, and stops at a broken one. */
export function parseVblankEvents(bytes: DataView, length: number, onEvent: VblankHandler): void {
  for (let at = 0; at + HEADER_BYTES <= length; ) {
    const size = bytes.getUint32(at + 4, LITTLE_ENDIAN);
    if (size < HEADER_BYTES || at + size > length) return;
    if (bytes.getUint32(at, LITTLE_ENDIAN) === EVENT_CRTC_SEQUENCE && size >= EVENT_BYTES) {
      onEvent(readInt64(bytes, at + 8), readInt64(bytes, at + 16), readInt64(bytes, at + 24));
    }
    at += size;
  }
}

// In two halves, since a bigint would be allocated.
function readInt64(bytes: DataView, at: number): number {
  return bytes.getInt32(at + HIGH, LITTLE_ENDIAN) * 2 ** 32 + bytes.getUint32(at + LOW, LITTLE_ENDIAN);
}
