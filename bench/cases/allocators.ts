import { type Allocator, loadBenchAddon } from '../addon';
import type { Case, CaseGroup, Contender } from '../case';
import { benchAddon } from '../needs';
import { nbb } from '../subpaths';
import { formatSize, MiB } from '../units';

/** @param batch Enough that reading the clock is lost in the time. */
function allocatorCase(name: string, size: number, batch: number): Case {
  const inCpp: (way: Allocator) => Contender = (way) => () => {
    const pool = new (nbb().BufferPool)({ blockSize: size, zero: false });
    const { timeAllocations } = loadBenchAddon();
    return { batch, timesItself: true, run: () => timeAllocations(way, pool, batch) };
  };
  return {
    name,
    title: `C++ alone: allocate ${formatSize(size)}, touch every page, free`,
    need: benchAddon,
    contenders: {
      'nbb::Pool, zero: false': inCpp('pool'),
      'std::pmr arena in one lease': inCpp('arena'),
      malloc: inCpp('malloc'),
      'unique_ptr, not zeroed': inCpp('unzeroed'),
      'unique_ptr, zeroed': inCpp('zeroed'),
      'vector, reserve, 16 resizes': inCpp('reserved'),
      'vector, 16 resizes': inCpp('unreserved'),
    },
  };
}

export const cases: CaseGroup = (): Case[] => [
  allocatorCase('cpp-256b', 256, 10_000),
  allocatorCase('cpp-8mib', 8 * MiB, 5),
];
