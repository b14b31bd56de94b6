// What a run finds.

import type { Result, Target } from './case';

export type Outcome =
  | ({ name: string; status: 'measured'; ratio?: number } & Result)
  | { name: string; status: 'skipped' | 'failed'; reason: string };

export interface Verdict extends Pick<Target, 'label' | 'atMost' | 'atLeast'> {
  value: number;
  met: boolean;
}

export interface CaseReport {
  name: string;
  title: string;
  contenders: Outcome[];
  /** Those that were judged: none in a quick run, and none that lacks a contender. */
  targets: Verdict[];
}

/** What --json prints. */
export interface Report {
  version: string;
  quick: boolean;
  machine: { node: string; platform: string; cores: number; cpu: string };
  /** The version of each peer of these cases, or null if it is not installed. */
  peers: Record<string, string | null>;
  /** The version of each library that the image addon uses. */
  libraries: Record<string, string>;
  cases: CaseReport[];
  notes: string[];
}
