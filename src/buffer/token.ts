import { invalidType } from '../base/errors';

declare const brand: unique symbol;

/**
 * Stands for a buffer or a ring within this process, once. It is a random string, so it survives
 * `postMessage`, `workerData` and JSON.
 */
export type Token = string & { readonly [brand]: true };

/** @internal */
export function checkToken(token: unknown): string {
  if (typeof token !== 'string') throw invalidType('token', 'a string from share()', token);
  return token;
}
