// Counters and histograms that cost a call only a few map look-ups. Those of prom-client validate and hash their
// labels on every update, which costs more than a scanner plugin does. Its registry still prints these.

type Labels = Record<string, string | number>;
type Value = string | number;

interface Sample {
  metricName: string;
  labels: Labels;
  value: number;
}

interface Series {
  samples(name: string, labels: Labels): Sample[];
}

export class Count implements Series {
  #value = 0;

  add(amount = 1): void {
    this.#value += amount;
  }

  samples(metricName: string, labels: Labels): Sample[] {
    return [{ metricName, labels, value: this.#value }];
  }
}

export class Durations implements Series {
  readonly #bounds: readonly number[];
  /** One for each bound, and the last for all that is longer. */
  readonly #counts: Float64Array;
  #seconds = 0;

  /** `bounds` are in seconds. */
  constructor(bounds: readonly number[]) {
    this.#bounds = bounds;
    this.#counts = new Float64Array(bounds.length + 1);
  }

  observe(durationMs: number): void {
    const seconds = durationMs / 1000;
    let bucket = 0;
    while (seconds > (this.#bounds[bucket] ?? Infinity)) bucket++;
    this.#counts[bucket] = (this.#counts[bucket] ?? 0) + 1;
    this.#seconds += seconds;
  }

  samples(name: string, labels: Labels): Sample[] {
    let total = 0;
    const buckets = [...this.#counts].map((count, bucket) => {
      total += count;
      const le = this.#bounds[bucket] ?? '+Inf';
      return { metricName: `${name}_bucket`, labels: { le, ...labels }, value: total };
    });
    return [
      ...buckets,
      { metricName: `${name}_sum`, labels, value: this.#seconds },
      { metricName: `${name}_count`, labels, value: total },
    ];
  }
}

/** The series whose labels start with the same values. */
class LabelNode<Kind> {
  series: Kind | undefined;
  readonly children = new Map<Value, LabelNode<Kind>>();

  to(value: Value | undefined): LabelNode<Kind> {
    if (value === undefined) return this;
    let child = this.children.get(value);
    if (child === undefined) {
      child = new LabelNode();
      this.children.set(value, child);
    }
    return child;
  }
}

interface Description {
  name: string;
  help: string;
  type: 'counter' | 'histogram';
  labelNames: readonly string[];
}

/** All the series of one metric, with up to three labels. */
export class Family<Kind extends Series> {
  readonly name: string;
  readonly #description: Description;
  readonly #create: () => Kind;
  readonly #root = new LabelNode<Kind>();

  constructor(description: Description, create: () => Kind) {
    this.name = description.name;
    this.#description = description;
    this.#create = create;
  }

  of(first: Value, second?: Value, third?: Value): Kind {
    return (this.#root.to(first).to(second).to(third).series ??= this.#create());
  }

  /** Drops the series whose first label has none of these values. */
  keepOnly(values: ReadonlySet<Value>): void {
    const { children } = this.#root;
    for (const value of children.keys()) if (!values.has(value)) children.delete(value);
  }

  /** In the form that prom-client's registry asks its metrics for. */
  get(): object {
    const { name, help, type } = this.#description;
    return { name, help, type, aggregator: 'sum', values: this.#samples(this.#root, {}) };
  }

  #samples({ series, children }: LabelNode<Kind>, labels: Labels): Sample[] {
    const label = this.#description.labelNames[Object.keys(labels).length];
    if (label === undefined) return series?.samples(this.name, labels) ?? [];
    return [...children].flatMap(([value, child]) => this.#samples(child, { ...labels, [label]: value }));
  }
}

export type Counter = Family<Count>;
export type Histogram = Family<Durations>;
