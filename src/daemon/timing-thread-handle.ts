import { close } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { addon } from '../os/addon.js';
import { check } from '../os/errno.js';
import type { Log } from '../os/log.js';
import type { Snapshot } from '../protocol/snapshot.js';
import type { TimingThreadData, ToMainThread, ToTimingThread } from '../realtime/thread-messages.js';
import { tuneV8 } from './v8-tuning.js';

/** A timing thread that takes longer than this to answer is not serving frames either. */
const ANSWER_TIMEOUT_MS = 2000;
/** Next to nothing survives a frame, so a small nursery costs nothing, and it keeps memory flat and pauses short. */
const NURSERY_MB = 3;

interface TimingThreadListener {
  onRefreshDrm(): void;
  /** It ended without being asked to. */
  onDied(error: Error): void;
}

interface OpenQuestion {
  readonly answer: Promise<Snapshot>;
  resolve(snapshot: Snapshot): void;
}

/** The main thread's end of the timing thread. */
export class TimingThreadHandle {
  readonly ready: Promise<void>;
  private readonly wakeUpFd = check(addon().eventfdCreate(), 'eventfd');
  private readonly worker: Worker;
  private readonly questions = new Map<boolean, OpenQuestion>();
  private stopping = false;

  constructor(data: Omit<TimingThreadData, 'wakeUpFd'>, log: Log, listener: TimingThreadListener) {
    tuneV8();
    this.worker = new Worker(new URL('../realtime/timing-thread.js', import.meta.url), {
      workerData: { ...data, wakeUpFd: this.wakeUpFd } satisfies TimingThreadData,
      resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB },
    });
    this.ready = new Promise((onReady) => {
      this.worker.on('message', (message: ToMainThread) => {
        if (message.type === 'ready') onReady();
        else if (message.type === 'log') log.write(message.level, message.message);
        else if (message.type === 'snapshot') this.onSnapshot(message.detailed, message.json);
        else if (message.type === 'refreshDrm') listener.onRefreshDrm();
        else for (const fd of message.fds) close(fd, () => undefined);
      });
    });
    this.worker.on('error', (error) => listener.onDied(error));
    this.worker.on('exit', (code) => {
      if (!this.stopping) listener.onDied(new Error(`it exited with code ${code}`));
    });
    // Node joins its workers on the way out, and would wait for ever for one that sleeps in epoll_wait.
    process.on('exit', () => this.stop());
  }

  send(message: ToTimingThread): void {
    this.worker.postMessage(message);
    addon().eventfdSignal(this.wakeUpFd);
  }

  /** Callers share an open question, so however many scrapes come at once, the timing thread answers one. */
  takeSnapshot(detailed: boolean): Promise<Snapshot> {
    return (this.questions.get(detailed) ?? this.ask(detailed)).answer;
  }

  stop(): void {
    this.stopping = true;
    this.send({ type: 'stop' });
  }

  private ask(detailed: boolean): OpenQuestion {
    let resolve: OpenQuestion['resolve'] = () => undefined;
    const answer = new Promise<Snapshot>((fulfil, reject) => {
      const timeout = setTimeout(
        () => reject(new Error('the timing thread does not answer')),
        ANSWER_TIMEOUT_MS,
      );
      resolve = (snapshot): void => {
        clearTimeout(timeout);
        fulfil(snapshot);
      };
    });
    const question = { answer, resolve };
    this.questions.set(detailed, question);
    this.send({ type: 'snapshot', detailed });
    return question;
  }

  private onSnapshot(detailed: boolean, json: string): void {
    this.questions.get(detailed)?.resolve(JSON.parse(json) as Snapshot);
    this.questions.delete(detailed);
  }
}
