// Counters and histograms that a call can update for the price of a few map look-ups. prom-client's own check and
// hash their labels each time, which costs more than a scan does. Its registry still prints these.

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

class Count implements Series {
  #value = 0;

  add(amount = 1): void {
    this.#value += amount;
  }

  samples(metricName: string, labels: Labels): Sample[] {
    return [{ metricName, labels, value: this.#value }];
  }
}

class Durations implements Series {
  readonly #bounds: readonly number[];
  /** One for each bound, and the last for all that is longer. */
  readonly #counts: Float64Array;
  #seconds = 0;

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
class Branch<Kind> {
  series: Kind | undefined;
  readonly branches = new Map<Value, Branch<Kind>>();

  to(value: Value | undefined): Branch<Kind> {
    if (value === undefined) return this;
    let branch = this.branches.get(value);
    if (branch === undefined) {
      branch = new Branch();
      this.branches.set(value, branch);
    }
    return branch;
  }
}

interface Description {
  name: string;
  help: string;
  labelNames: readonly string[];
}

/** All the series of one metric, with up to three labels. */
class Family<Kind extends Series> {
  readonly name: string;
  readonly #description: Description;
  readonly #type: string;
  readonly #create: () => Kind;
  readonly #root = new Branch<Kind>();

  constructor(description: Description, type: string, create: () => Kind) {
    this.name = description.name;
    this.#description = description;
    this.#type = type;
    this.#create = create;
  }

  of(first: Value, second?: Value, third?: Value): Kind {
    return (this.#root.to(first).to(second).to(third).series ??= this.#create());
  }

  /** Drops the series whose first label has none of these values. */
  keepOnly(values: ReadonlySet<Value>): void {
    const { branches } = this.#root;
    for (const value of branches.keys()) if (!values.has(value)) branches.delete(value);
  }

  /** In the form that prom-client's registry asks its metrics for. */
  get(): object {
    const { name, help } = this.#description;
    return { name, help, type: this.#type, aggregator: 'sum', values: this.#samples(this.#root, {}) };
  }

  #samples({ series, branches }: Branch<Kind>, labels: Labels): Sample[] {
    const label = this.#description.labelNames[Object.keys(labels).length];
    if (label === undefined) return series?.samples(this.name, labels) ?? [];
    return [...branches].flatMap(([value, branch]) => this.#samples(branch, { ...labels, [label]: value }));
  }
}

export type Counter = Family<Count>;
export type Histogram = Family<Durations>;

export function counter(description: Description): Counter {
  return new Family(description, 'counter', () => new Count());
}

/** `bounds` are in seconds. */
export function histogram(description: Description, bounds: readonly number[]): Histogram {
  return new Family(description, 'histogram', () => new Durations(bounds));
}
