// The timing thread's entry point. It owns the whole path from vblank to client, and waits only for time and events.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { limitedLog } from '../base/log-limiter.js';
import { VERSION } from '../base/version.js';
import { Task, WorkQueue } from '../base/work-queue.js';
import type { Settings } from '../config/settings.js';
import { Scheduler } from '../core/scheduler/scheduler.js';
import { addon } from '../os/addon.js';
import { errno } from '../os/errno.js';
import { EDGE_TRIGGERED, Looper, READABLE } from '../os/looper.js';
import { Admission } from './control/admission.js';
import { Listener } from './control/listener.js';
import type { Services } from './control/services.js';
import { Session } from './control/session.js';
import { DisplaySources } from './displays/display-sources.js';
import { describeSnapshot } from './status/describe.js';
import type { TimingThreadData, ToMainThread, ToTimingThread } from './thread-messages.js';
import { ModelPages } from './transport/model-pages.js';
import { TubeSender } from './transport/tube-sender.js';

const data = workerData as TimingThreadData;
const port = parentPort as MessagePort;
const post = (message: ToMainThread): void => port.postMessage(message);

const looper = new Looper();
const work = new WorkQueue(looper);
const sender = new TubeSender(looper);
const log = limitedLog(looper, (level, message) => post({ type: 'log', level, message }));
const scheduler = new Scheduler(looper, sender, work, data.settings.scheduler, log);
const sources = new DisplaySources(looper, scheduler, data.settings.start, () =>
  post({ type: 'refreshDrm' }),
);
const admission = new Admission(data.settings.access, process.geteuid?.() ?? 0, addon().descriptorLimit());
const facts = { version: VERSION, startedNs: looper.now(), realtimePriority: 0, refusals: 0 };
const services: Services = {
  looper,
  work,
  scheduler,
  sources,
  admission,
  sender,
  facts,
  pages: new ModelPages(scheduler),
  closeElsewhere: (fds) => post({ type: 'close', fds }),
  onRefused: (what, refusal) => {
    facts.refusals++;
    log('warn', 'refusals', `${what}: ${refusal.message}`);
  },
};
let running = true;
let askedPriority = 0;

function applySettings({ realtimePriority, maxLeadNs, access }: Settings): void {
  sender.limitLead(maxLeadNs);
  admission.settings = access;
  if (realtimePriority !== askedPriority) askForPriority(realtimePriority);
  // Afterwards, since leaving SCHED_FIFO resets it.
  addon().setTimerSlack(1);
}

function askForPriority(realtimePriority: number): void {
  askedPriority = realtimePriority;
  const result = addon().setRealtimePriority(realtimePriority);
  if (result === 0) {
    facts.realtimePriority = realtimePriority;
  } else {
    const cause = result === -errno.EPERM ? 'is not allowed' : `failed with errno ${-result}`;
    const fix = 'wake-ups may be late on a busy machine. "vsyncd doctor" has the fix';
    log('warn', 'priority', `real-time priority (SCHED_FIFO ${realtimePriority}) ${cause}: ${fix}`);
  }
}

function handleNextMessage(): boolean {
  const message = receiveMessageOnPort(port)?.message as ToTimingThread | undefined;
  switch (message?.type) {
    case 'settings':
      applySettings(message.settings);
      scheduler.applySettings(message.settings.scheduler);
      break;
    case 'drm':
      sources.updateDrm(message.snapshot);
      break;
    case 'snapshot': {
      scheduler.measureRestingDisplays();
      // As text, which costs this thread less than a structured clone.
      const json = JSON.stringify(describeSnapshot(scheduler, facts, message.detailed));
      post({ type: 'snapshot', detailed: message.detailed, json });
      break;
    }
    case 'stop':
      running = false;
      break;
  }
  return message !== undefined;
}

addon().setThreadName('vsyncd-timing');
sources.start(data.drm, data.replay);
const mailbox = new Task(handleNextMessage);
looper.watch(data.wakeUpFd, READABLE + EDGE_TRIGGERED, () => work.wake(mailbox));
new Listener(data.listeningFd, services, {
  onConnection: (fd, credentials) => {
    const peer = admission.admit(credentials);
    try {
      new Session(fd, peer, services);
    } catch (error) {
      admission.release(peer);
      throw error;
    }
  },
  onRefused: (refusal) => services.onRefused('refused a connection', refusal),
});
applySettings(data.settings);
post({ type: 'ready' });

while (running) {
  looper.turn(work.runnable ? 0 : -1);
  if (work.runnable) work.runSlice();
}
