import { LearnedLead } from '../../base/learned-lead.js';
import { US } from '../../base/units.js';
import type { VsyncEvent } from '../../core/events/vsync-event.js';
import { type EventSender, type Expiry, STALE_NS } from '../../core/timing/vsync-dispatch-timer-queue.js';
import { addon } from '../../os/addon.js';
import { errno } from '../../os/errno.js';
import type { Looper } from '../../os/looper.js';
import { encodeRecord, RECORD_BYTES } from '../../protocol/event-record.js';

/**
 * Events are made this long before they are sent, and the thread sleeps the rest away. Making them takes 20 us as a
 * rule, but ten times that or more when the caches are cold or the collector runs.
 */
const HEAD_START_NS = 500 * US;
const FIRST_CAPACITY = 16;
/** A job is (descriptor, offset, length); see `sendBatch`. */
const JOB_FIELDS = 3;

export interface Tube {
  readonly fd: number;
  /** `result` is `-errno`. */
  onSendFailed(result: number): void;
}

/** Gathers the events of one expiry, sends them at their time in one call into the addon, and learns how early. */
export class TubeSender implements EventSender {
  readonly headStartNs = HEAD_START_NS;
  private readonly system = addon();
  private readonly lead = new LearnedLead();
  private readonly tubes: (Tube | undefined)[] = [];
  private jobs = new Int32Array(FIRST_CAPACITY * JOB_FIELDS);
  private records = new Uint8Array(FIRST_CAPACITY * RECORD_BYTES);
  private view = new DataView(this.records.buffer);
  private jobCount = 0;
  private recordCount = 0;
  private lastVsyncId = 0;
  private state: 'idle' | 'waiting' | 'due' | 'stale' = 'idle';
  private sendNs = 0;

  constructor(private readonly looper: Looper) {}

  get leadNs(): number {
    return this.lead.leadNs;
  }

  limitLead(limitNs: number): void {
    this.lead.limitNs = limitNs;
    this.lead.leadNs = Math.min(limitNs, this.lead.leadNs);
  }

  collect(expiry: Expiry): void {
    this.sendNs = Math.max(0, expiry.plannedNs - this.lead.leadNs);
    this.state = 'waiting';
  }

  /**
   * For what a callback sends by another way than a tube; at any other moment it returns at once.
   * Returns false if the process was stopped meanwhile, so that the frame is long gone.
   */
  waitUntilDue(): boolean {
    if (this.state === 'waiting') {
      this.looper.sleepUntil(this.sendNs);
      this.state = this.looper.now() - this.sendNs < STALE_NS ? 'due' : 'stale';
    }
    return this.state !== 'stale';
  }

  add(tube: Tube, event: VsyncEvent): void {
    if (this.jobCount * JOB_FIELDS === this.jobs.length) this.grow();
    if (this.recordCount === 0 || event.vsyncId !== this.lastVsyncId) {
      encodeRecord(event, this.view, this.recordCount++ * RECORD_BYTES);
      this.lastVsyncId = event.vsyncId;
    }
    const at = this.jobCount * JOB_FIELDS;
    this.jobs[at] = tube.fd;
    this.jobs[at + 1] = (this.recordCount - 1) * RECORD_BYTES;
    this.jobs[at + 2] = RECORD_BYTES;
    this.tubes[this.jobCount++] = tube;
  }

  deliver(): void {
    const count = this.jobCount;
    const sends = count > 0 && this.waitUntilDue();
    if (sends) this.system.sendBatch(this.records, this.jobs, count);
    if (this.state === 'due') this.lead.observe(this.looper.now() - this.sendNs);
    this.state = 'idle';
    this.jobCount = 0;
    this.recordCount = 0;
    for (let i = 0; i < count; i++) {
      const result = sends ? (this.jobs[i * JOB_FIELDS + 2] as number) : -errno.EAGAIN;
      if (result < 0) this.tubes[i]?.onSendFailed(result);
      this.tubes[i] = undefined;
    }
  }

  private grow(): void {
    const jobs = new Int32Array(2 * this.jobs.length);
    const records = new Uint8Array(2 * this.records.length);
    jobs.set(this.jobs);
    records.set(this.records);
    this.jobs = jobs;
    this.records = records;
    this.view = new DataView(records.buffer);
  }
}
