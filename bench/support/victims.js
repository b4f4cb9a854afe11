// Three clients that ask for each frame. On SIGUSR2 it prints how many each has had, and the time.
import { Choreographer, Compositor, DisplayEventReceiver } from '../../dist/client/index.js';

const [socket] = process.argv.slice(2);
const frames = { compositor: 0, oneShot: 0, choreographer: 0 };

const compositor = await Compositor.connect(
  {
    commit(frame) {
      if (!frame.synthetic) frames.compositor++;
      compositor.scheduleFrame();
      return false;
    },
    composite() {},
  },
  { socket },
);
compositor.scheduleFrame();

const receiver = await DisplayEventReceiver.connect({ socket });
receiver.on('vsync', ({ synthetic }) => {
  if (!synthetic) frames.oneShot++;
  receiver.requestNextVsync();
});
receiver.requestNextVsync();

const choreographer = await Choreographer.connect({ socket, transport: 'tube' });
function onFrame() {
  frames.choreographer++;
  choreographer.postFrameCallback(onFrame);
}
choreographer.postFrameCallback(onFrame);

process.on('SIGUSR2', () => console.error(JSON.stringify({ ...frames, ms: performance.now() })));
console.error('ready');
