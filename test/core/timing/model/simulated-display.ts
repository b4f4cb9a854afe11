import { MS, SECOND } from '../../../../src/base/units.js';
import { VsyncPredictor } from '../../../../src/core/timing/vsync-predictor.js';
import { seededRandom } from '../../../support/random.js';

/** A simulated display wired to a predictor. A test changes its fields between runs. */
export class SimulatedDisplay {
  periodNs;
  jitterNs = 0;
  counted = true;
  /** Returns the length of the next frame, for a display that does not keep to `periodNs`. */
  frameNs = () => this.periodNs;
  /** Returns how late the next timestamp is, beyond its jitter. */
  lateNs = () => 0;
  /** Whether the next vsync is sampled. */
  sampled = () => true;
  /** Added only on the way out, so that the truth stays exact at any uptime. */
  uptimeNs = 1000 * SECOND;

  vsyncNs = 0;
  sequence = 5000;
  sampleNs = Number.NEGATIVE_INFINITY;
  random;
  predictor;

  constructor({ hz = 60, nominalHz = hz, seed = 1, isGuess, tickNs, ...fields } = {}) {
    this.periodNs = SECOND / hz;
    this.random = seededRandom(seed);
    this.predictor = new VsyncPredictor(SECOND / nominalHz, { isGuess, tickNs });
    this.tickNs = tickNs ?? 1;
    Object.assign(this, fields);
  }

  /** Samples as the daemon does: every vsync while the model asks, else one per interval. */
  probeEvery(intervalNs) {
    this.sampled = () => {
      const { predictor, vsyncNs } = this;
      if (predictor.needsMoreSamples || vsyncNs - this.sampleNs >= intervalNs) return true;
      const isAttended = intervalNs <= 500 * MS && predictor.state === 'locked';
      return isAttended && predictor.uncertaintyNs(this.uptimeNs + vsyncNs) > 30_000;
    };
    return this;
  }

  /** Runs so many vsyncs. After each, the model's prediction 40 ms ahead is compared with the truth. */
  run(vsyncs) {
    const { predictor } = this;
    const result = { verdicts: [], states: [], errorsNs: [], sigmas: [] };
    for (let i = 0; i < vsyncs; i++) {
      this.vsyncNs += this.frameNs();
      this.sequence++;
      if (this.sampled()) {
        this.sampleNs = this.vsyncNs;
        const exactNs = this.vsyncNs + this.jitterNs * this.random.gaussian() + this.lateNs();
        const timeNs = Math.round(exactNs / this.tickNs) * this.tickNs;
        result.verdicts.push(
          predictor.addSample(this.uptimeNs + timeNs, this.counted ? this.sequence : undefined),
        );
      }
      const targetNs = this.vsyncNs + Math.ceil((40 * MS) / this.periodNs) * this.periodNs;
      const aheadNs = targetNs - (predictor.anchorNs - this.uptimeNs);
      const errorNs = Math.abs(aheadNs - Math.round(aheadNs / predictor.periodNs) * predictor.periodNs);
      result.states.push(predictor.state);
      result.errorsNs.push(errorNs);
      result.sigmas.push(errorNs / predictor.uncertaintyNs(this.uptimeNs + targetNs));
    }
    return result;
  }

  /** How far the model's period is from the true one, as a fraction. */
  get periodError() {
    return Math.abs(this.predictor.periodNs / this.periodNs - 1);
  }
}

export const quantile = (values, q) => values.toSorted((a, b) => a - b)[Math.floor(q * (values.length - 1))];
export const count = (values, value) => values.filter((each) => each === value).length;
