// The usual loop: wake 3 ms before the last moment to flip, read the input, draw, and say when that was done.
//
//   node examples/frames.js [FRAMES]
import { DisplayEventReceiver } from 'vsyncd';

const receiver = await DisplayEventReceiver.connect({ name: 'frames.js', wakeBeforeNs: 3_000_000 }).catch(
  ({ message }) => {
    console.error(message);
    process.exit(1);
  },
);
let framesLeft = Number(process.argv[2] ?? 60);

receiver.setVsyncRate(1);
for await (const frame of receiver) {
  // A real program draws here, placing what moves where it belongs at frame.expectedPresentNs.
  const spareMs = Number(frame.deadlineNs - process.hrtime.bigint()) / 1e6;
  const jank = await receiver.reportFrame(frame);
  console.log(`vsync ${frame.count}: ${spareMs.toFixed(2)} ms to spare`, ...(jank?.causes ?? []));
  if (--framesLeft <= 0) receiver.close();
}
