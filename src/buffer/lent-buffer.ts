/**
 * A Buffer, in a type that TypeScript's DOM library takes as a body or a part of a Blob. That needs
 * `Buffer<ArrayBuffer>`, which older compilers cannot read, and to which no other Buffer can be
 * assigned. With `any`, this goes both ways.
 */
export interface LentBuffer extends Buffer {
  /** Always an ArrayBuffer. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- see above
  readonly buffer: any;
  subarray(start?: number, end?: number): LentBuffer;
}
