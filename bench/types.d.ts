/** One way to do a job. It is set up in a process of its own, so its peak RSS is its own. */
export type Contender = () => Work | Promise<Work>;

export interface Work {
  /** Does the job once. */
  run(): unknown;
  /** Runs the job this many times between turns of the loop, where finalizers get their share. */
  batch?: number;
  /** Before and after each sample, outside the timing. */
  before?(): void;
  after?(): void;
  /** Takes just this many samples, with no warm-up. */
  samples?: number;
  /** The size of what the job made. */
  outputBytes?(): number;
  /** What else the job measured, by name. */
  figures?(): Record<string, number>;
}

export interface Result {
  /** The time of one run: in batches the mean, so that collections count, and otherwise the median. */
  ms: number;
  peakRss: number;
  outputBytes?: number;
  figures?: Record<string, number>;
}

export interface Target {
  label: string;
  figure(results: Record<string, Result>): number;
  atMost?: number;
  atLeast?: number;
}

export interface Case {
  title: string;
  /** How many times each contender is measured. 3 by default. */
  processes?: number;
  contenders: Record<string, Contender>;
  targets?: Target[];
}
