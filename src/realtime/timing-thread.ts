// The timing thread's entry point. It owns the whole path from vblank to client, and waits only for time and events.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { limitedLog } from '../base/log-limiter.js';
import { VERSION } from '../base/version.js';
import { Task, type TaskGroup, WorkQueue } from '../base/work-queue.js';
import type { Settings } from '../config/settings.js';
import { Scheduler } from '../core/scheduler/scheduler.js';
import { addon, hasAddon } from '../os/addon.js';
import { errno } from '../os/errno.js';
import { EDGE_TRIGGERED, Looper, READABLE } from '../os/looper.js';
import { hasHungUp } from '../os/socket.js';
import { RpcError } from '../protocol/rpc-error.js';
import { Admission } from './control/admission.js';
import { dismiss } from './control/control-socket.js';
import type { Outcome } from './control/json-rpc.js';
import { Listener } from './control/listener.js';
import type { Services } from './control/services.js';
import { Session } from './control/session.js';
import { DisplaySources } from './displays/display-sources.js';
import { describeSnapshot } from './status/describe.js';
import { Reporter } from './status/reporter.js';
import type {
  ErrandOutcome,
  Question,
  TimingThreadData,
  ToMainThread,
  ToTimingThread,
} from './thread-messages.js';
import { ModelPages } from './transport/model-pages.js';
import { TubeSender } from './transport/tube-sender.js';

/** A process with this many sockets open loses what it sends on one that it has closed before we accept it. */
const CHURNING_CONNECTIONS = 64;

const port = parentPort as MessagePort;
// Loads the addon early. If it is missing, that is for the main thread to report.
hasAddon();
// This thread is started before the settings are read. The main thread says when its first message is there.
Atomics.wait(workerData as Int32Array, 0, 0);
const data = receiveMessageOnPort(port)?.message as TimingThreadData;
const post = (message: ToMainThread): void => port.postMessage(message);

const looper = new Looper();
const work = new WorkQueue(looper);
const sender = new TubeSender(looper);
const log = limitedLog(looper, (level, message) => post({ type: 'log', level, message }));
const scheduler = new Scheduler(looper, sender, work, data.settings.scheduler, log);
const sources = new DisplaySources(looper, scheduler, data.settings.start, () =>
  post({ type: 'refreshDrm' }),
);
const admission = new Admission(
  looper,
  data.settings.access,
  process.geteuid?.() ?? 0,
  addon().descriptorLimit(),
);
const facts = { version: VERSION, startedNs: looper.now(), realtimePriority: 0, refusals: 0 };
const reporter = new Reporter(scheduler, work);
const errands: { caller: TaskGroup; settle(outcome: Outcome): void }[] = [];
const services: Services = {
  looper,
  work,
  scheduler,
  sources,
  reporter,
  sender,
  facts,
  pages: new ModelPages(scheduler),
  closeElsewhere: (fds) => post({ type: 'close', fds }),
  sendErrand: (errand, caller, settle) => {
    errands.push({ caller, settle });
    post({ type: 'errand', errand });
  },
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

function answer(question: Question): void {
  if (question === 'alive') {
    post({ type: 'answer', question });
    return;
  }
  reporter.whenMeasured(undefined, () => {
    post({
      type: 'answer',
      question,
      snapshot: describeSnapshot(scheduler, facts, question === 'detailed snapshot'),
    });
  });
}

function finishErrand(outcome: ErrandOutcome): void {
  const { caller, settle } = errands.shift() as (typeof errands)[number];
  const settled = outcome instanceof Uint8Array ? outcome : new RpcError(outcome.code, outcome.message);
  work.wake(Task.once(() => settle(settled), caller));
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
    case 'question':
      answer(message.question);
      break;
    case 'errandDone':
      finishErrand(message.outcome);
      break;
    case 'stop':
      running = false;
      break;
  }
  return message !== undefined;
}

addon().setThreadName('vsyncd-timing');
sources.start(data.drm, data.replay);
const mailbox = new Task(handleNextMessage);
looper.watch(data.wakeUpFd, READABLE + EDGE_TRIGGERED, () => work.wake(mailbox, 'high'));
new Listener(data.listeningFd, services, {
  onConnection: (fd, credentials) => {
    // Serving these would let the backlog, which all users share, fill up.
    if (admission.connectionsOfProcess(credentials) >= CHURNING_CONNECTIONS && hasHungUp(fd)) {
      dismiss(fd, services);
      return;
    }
    const admitted = admission.admit(credentials);
    try {
      new Session(fd, admitted, services);
    } catch (error) {
      admitted.release();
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
