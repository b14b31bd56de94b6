export { type Advice, type MapMode, MappedFile, type Range } from './mapped-file';
export type { OpenFile, Path } from './file';
export {
  FileLock,
  findConflictingLock,
  lockFile,
  type LockInfo,
  type LockOptions,
  tryLockFile,
} from './lock';
export { mapFile, type MapFileOptions } from './map-file';
export { readChunks } from './read-chunks';
export {
  readFile,
  type ReadFileOptions,
  readFileSync,
  readInto,
  type ReadIntoOptions,
  readIntoSync,
} from './read-file';
export {
  adviseFile,
  lockAllMemory,
  reserveSpace,
  type ReserveSpaceOptions,
  reserveSpaceSync,
  unlockAllMemory,
} from './tuning';
export { writeFile, type WriteFileOptions, writeFileSync } from './write-file';
