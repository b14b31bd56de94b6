import { native } from '../native/binding';
import type { Stats } from '../native/stats';

/** Native memory in the whole process. */
export function stats(): Stats {
  return { ...native.stats() };
}

/** Gives the warm cache back to the system. Each pool has a `trim()` of its own. */
export function trim(): void {
  native.trim();
}
