export { readFile, type ReadFileOptions } from './read-file';
export { writeFile, type WriteFileOptions } from './write-file';
