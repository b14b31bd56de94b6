// Tells assertNoLeaks() of each thing that the user is given to close.

export interface Closable {
  /** Whether it has nothing left to give back. */
  readonly closed: boolean;
}

/** `what` is left out for a Handle, which describes itself. */
export type Observer = (thing: Closable, what: string | undefined) => void;

let observer: Observer | undefined;

export function observeOpenings(next: Observer | undefined): void {
  observer = next;
}

export function noteOpened(thing: Closable, what?: string): void {
  observer?.(thing, what);
}
