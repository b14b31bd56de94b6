export type { Key, KeyRange } from './keys';
export { SortedBufferMap } from './sorted-map';
