import { close } from 'node:fs';
import { addon } from '../os/addon.js';
import { check } from '../os/errno.js';
import type { Log } from '../os/log.js';
import { type WithRows, withConnections } from '../protocol/connection-rows.js';
import { ErrorCode } from '../protocol/rpc-error.js';
import type { Snapshot } from '../protocol/snapshot.js';
import type { ScreenStatus } from '../protocol/status.js';
import type { Errand } from '../realtime/control/services.js';
import type {
  ErrandOutcome,
  Question,
  TimingThreadData,
  ToMainThread,
  ToTimingThread,
} from '../realtime/thread-messages.js';
import { startWorker, worker } from './timing-worker.js';

/** A timing thread that takes longer than this to answer is not serving frames either. */
const ANSWER_TIMEOUT_MS = 2000;

export interface ReloadResult {
  readonly applied: boolean;
  readonly message: string;
}

interface TimingThreadListener {
  onRefreshDrm(): void;
  onReload(): ReloadResult;
  describeScreens(): readonly ScreenStatus[];
  /** It ended without being asked to. */
  onDied(error: Error): void;
}

type Answer = WithRows<Snapshot> | undefined;

interface OpenQuestion {
  readonly answer: Promise<Answer>;
  resolve(answer: Answer): void;
}

/** The main thread's end of the timing thread. */
export class TimingThreadHandle {
  readonly ready: Promise<void>;
  private readonly wakeUpFd = check(addon().eventfdCreate(), 'eventfd');
  private readonly questions = new Map<Question, OpenQuestion>();
  private stopping = false;

  constructor(
    data: Omit<TimingThreadData, 'wakeUpFd'>,
    log: Log,
    private readonly listener: TimingThreadListener,
  ) {
    // V8's compiler takes some 15 MB for a moment, which would otherwise stay with the process.
    addon().trimFreedMemory();
    startWorker({ ...data, wakeUpFd: this.wakeUpFd } satisfies TimingThreadData);
    this.ready = new Promise((onReady) => {
      worker.on('message', (message: ToMainThread) => {
        if (message.type === 'ready') onReady();
        else if (message.type === 'log') log.write(message.level, message.message);
        else if (message.type === 'answer') this.questions.get(message.question)?.resolve(message.snapshot);
        else if (message.type === 'errand')
          this.send({ type: 'errandDone', outcome: runErrand(message.errand, listener) });
        else if (message.type === 'refreshDrm') listener.onRefreshDrm();
        else for (const fd of message.fds) close(fd, () => undefined);
      });
    });
    worker.on('error', (error) => listener.onDied(error));
    worker.on('exit', (code) => {
      if (!this.stopping) listener.onDied(new Error(`it exited with code ${code}`));
    });
    // Node joins its workers on the way out, and would wait for ever for one that sleeps in epoll_wait.
    process.on('exit', () => this.stop());
  }

  send(message: ToTimingThread): void {
    worker.postMessage(message);
    addon().eventfdSignal(this.wakeUpFd);
  }

  /** Rejects if the timing thread does not answer. The question waits behind no client's request. */
  async checkAlive(): Promise<void> {
    await this.ask('alive');
  }

  /** Displays that have been resting are measured first. */
  async takeSnapshot(detailed: boolean): Promise<Snapshot> {
    const answer = await this.ask(detailed ? 'detailed snapshot' : 'snapshot');
    const snapshot = withConnections(answer as WithRows<Snapshot>);
    return {
      ...snapshot,
      screens: this.listener.describeScreens(),
      connections: snapshot.connections.map(({ uid, pid, ...anonymous }) => anonymous),
    };
  }

  stop(): void {
    this.stopping = true;
    this.send({ type: 'stop' });
  }

  /** Callers share an open question, so however many scrapes come at once, the timing thread answers one. */
  private ask(question: Question): Promise<Answer> {
    const open = this.questions.get(question);
    if (open !== undefined) return open.answer;
    let resolve: OpenQuestion['resolve'] = () => undefined;
    const answer = new Promise<Answer>((fulfil, reject) => {
      const timeout = setTimeout(
        () => reject(new Error('the timing thread does not answer')),
        ANSWER_TIMEOUT_MS,
      );
      resolve = (given): void => {
        clearTimeout(timeout);
        this.questions.delete(question);
        fulfil(given);
      };
    });
    this.questions.set(question, { answer, resolve });
    this.send({ type: 'question', question });
    return answer;
  }
}

function runErrand(errand: Errand, listener: TimingThreadListener): ErrandOutcome {
  // Not a Buffer, whose whole pool would be copied to the other thread.
  const encode = (result: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(result));
  if (errand.method === 'status')
    return encode({ ...withConnections(errand.status), screens: listener.describeScreens() });
  // New settings reach the timing thread before this outcome does, so they hold when the caller hears of them.
  const { applied, message } = listener.onReload();
  return applied ? encode({ message }) : { code: ErrorCode.wrongState, message };
}
