// What a case is made of.

export interface Settings {
  quick: boolean;
  /** The folder that the command was run in. */
  project: string;
  photo?: Photo;
}

export interface Photo {
  file: string;
  width: number;
  height: number;
}

/** One way to do a job. It is set up in a process of its own, so its peak RSS is its own. */
export interface Contender {
  (settings: Settings): Work | Promise<Work>;
  /** The package without which it is skipped. */
  peer?: string;
}

export interface Work {
  /** Does the job once. */
  run: () => unknown;
  /** Runs the job this many times between turns of the loop, where finalizers get their share. */
  batch?: number;
  /** `run` does a whole batch, and returns the milliseconds that it took. */
  timesItself?: boolean;
  /** Before and after each sample, outside the timing. */
  before?: () => void;
  after?: () => void;
  /** Takes just this many samples, with no warm-up. */
  samples?: number;
  /** The size of what the job made. */
  outputBytes?: () => number;
  /** What else the job measured, by name. */
  figures?: () => Record<string, number>;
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
  /** The contenders whose results `figure` takes. */
  of: string[];
  figure: (...results: Result[]) => number;
  atMost?: number;
  atLeast?: number;
}

export interface Case {
  /** The same in a quick run and a full one, where the title has the sizes of each. */
  name: string;
  title: string;
  need?: Need;
  /** Made in this order, before the first contender. */
  inputs?: Input[];
  /** How many times each contender is measured in a full run. 3 by default. */
  processes?: number;
  /** The others' ratios are to the first. */
  contenders: Record<string, Contender>;
  targets?: Target[];
}

export type CaseGroup = (settings: Settings) => Case[];

export interface Need {
  name: string;
  whyMissing(): string | undefined;
}

/** A file that contenders find in their working folder. */
export interface Input {
  file: string;
  write: (path: string) => void | Promise<void>;
}

/** What one process is asked to measure. */
export interface Job {
  settings: Settings;
  name: string;
  contender: string;
  /** It takes turns with another process. */
  byTurns?: boolean;
}

/** What it says back. */
export type Answer = { result: Result } | { error: string };
