// Hands values to prom-client. They are counted on the timing thread, and only copied here when a scrape collects them.
import type { Counter, Gauge, Metric, Registry } from 'prom-client';
import { BUCKET_BOUNDS_NS, type HistogramSnapshot } from '../../base/histogram.js';
import { SECOND } from '../../base/units.js';

const PREFIX = 'vsyncd_';

type Labels = Readonly<Record<string, string>>;
/** One number, or one for each value of the metric's own label. An empty record gives no series. */
type Reading = number | Readonly<Record<string, number>>;

/** The metrics that each subject of one kind has, such as each display. */
export class MetricGroup<Subject> {
  constructor(
    private readonly registry: Registry,
    private readonly labelNames: readonly string[],
    private readonly subjects: () => readonly (readonly [Labels, Subject])[],
  ) {}

  add(
    Type: typeof Gauge | typeof Counter,
    name: string,
    help: string,
    read: (subject: Subject) => Reading,
    label = '',
  ): void {
    const { registry, labelNames, subjects } = this;
    new Type({
      name: PREFIX + name,
      help,
      labelNames: label === '' ? labelNames : [...labelNames, label],
      registers: [registry],
      collect(this: Gauge | Counter): void {
        // A reset drops the series of subjects that have gone. After it, `inc` sets a value: a Counter has no `set`.
        this.reset();
        for (const [labels, subject] of subjects()) {
          const reading = read(subject);
          if (typeof reading === 'number') this.inc(labels, reading);
          else for (const [key, n] of Object.entries(reading)) this.inc({ ...labels, [label]: key }, n);
        }
      },
    });
  }

  /**
   * prom-client's Histogram takes one observation at a time, and a scrape cannot replay millions. So this registers
   * a metric of its own, with the `get` that prom-client's types declare for a Histogram.
   */
  addHistogram(shortName: string, help: string, read: (subject: Subject) => HistogramSnapshot): void {
    const name = PREFIX + shortName;
    const get = (): object => {
      const values = this.subjects().flatMap(([labels, each]) => histogramValues(name, labels, read(each)));
      return { name, help, type: 'histogram', values };
    };
    this.registry.registerMetric({ name, get } as unknown as Metric);
  }
}

function histogramValues(name: string, labels: Labels, { counts, sumNs }: HistogramSnapshot): object[] {
  let total = 0;
  const buckets = counts.map((count, index) => {
    const boundNs = BUCKET_BOUNDS_NS[index];
    const le = boundNs === undefined ? '+Inf' : boundNs / SECOND;
    total += count;
    return { metricName: `${name}_bucket`, labels: { ...labels, le }, value: total };
  });
  const sum = { metricName: `${name}_sum`, labels, value: sumNs / SECOND };
  return [...buckets, sum, { metricName: `${name}_count`, labels, value: total }];
}
