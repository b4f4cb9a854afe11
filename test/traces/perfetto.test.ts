import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DisplayEventReceiver } from '../../src/client/index.js';
import { startDaemon } from '../support/daemon.js';

/** A protobuf message as lists of values by field number. */
function decode(bytes) {
  let at = 0;
  const varint = () => (bytes[at] < 0x80 ? bytes[at++] : (bytes[at++] & 0x7f) + 128 * varint());
  const fields = {};
  while (at < bytes.length) {
    const tag = varint();
    const number = varint();
    fields[tag >> 3] ??= [];
    fields[tag >> 3].push(tag & 7 ? bytes.subarray(at, at + number) : number);
    if (tag & 7) at += number;
  }
  return fields;
}

test("a trace holds Android's tracks, and the frames of clients", async () => {
  const daemon = await startDaemon({ args: ['--hz', '50'] });
  const receiver = await DisplayEventReceiver.connect({ socket: daemon.socket, name: 'player' });
  receiver.on('vsync', (frame) => receiver.reportFrame(frame)).setVsyncRate(1);
  const path = join(daemon.folder, 'trace');
  const { code } = await daemon.cli('trace', path, '--seconds', '1.5');
  receiver.close();
  expect(code).toBe(0);

  const packets = decode(readFileSync(path))[1].map(decode);
  const snapshot = decode(packets[0][6][0]);
  const MONOTONIC = [3];
  expect([snapshot[2], decode(snapshot[1][0])[1]]).toEqual([MONOTONIC, MONOTONIC]);
  for (const packet of packets) if (packet[8]) expect(packet[58]).toEqual(MONOTONIC);
  const tracks = packets.flatMap((packet) => packet[60]?.map(decode) ?? []).filter((track) => track[2]);
  const eventsOn = (name) => {
    const ids = tracks.filter((track) => String(track[2][0]) === name).map((track) => track[1][0]);
    const events = packets
      .filter((packet) => packet[11])
      .map((packet) => ({ timeNs: packet[8][0], ...decode(packet[11][0]) }));
    return events.filter((event) => ids.includes(event[11][0]));
  };
  const sources = ['app', 'appSf', 'sf'];
  const names = [
    'HW_VSYNC',
    'HW_VSYNC_ON',
    'VSYNC-predicted',
    ...sources.flatMap((each) => [`VSYNC-${each}`, `VsyncWorkDuration-${each}`]),
  ];
  expect([...new Set(tracks.map((track) => String(track[2][0])))].sort()).toEqual(
    [...names, 'player #1'].sort(),
  );
  for (const name of ['HW_VSYNC', 'VSYNC-predicted']) {
    const flips = eventsOn(name).slice(1);
    expect(flips.length).toBeGreaterThan(0);
    expect(flips.map((event) => [event.timeNs % 20e6, event[30][0]])).toEqual(
      flips.map((_, i) => [0, 1 - (i % 2)]),
    );
  }
  expect(eventsOn('VSYNC-app').length).toBeGreaterThan(10);
  expect(eventsOn('VsyncWorkDuration-app')[0][30]).toEqual([20e6]);
  expect(eventsOn('player #1').map((event) => String(event[23]))).toContain('on time');
});
