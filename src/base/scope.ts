import { inspect, type InspectOptions } from 'node:util';

import { checkFunction } from './check';
import './dispose';
import { closedError, invalidType, withCode } from './errors';

function checkDisposable<T extends Disposable>(resource: T): T {
  if (typeof (resource as Partial<T> | null | undefined)?.[Symbol.dispose] === 'function') {
    return resource;
  }
  throw invalidType('resource', 'a Disposable', resource);
}

/**
 * Closes what it was given, last first, and all of it even when some throw.
 *
 * @example
 * using scope = new Scope();
 * const file = scope.use(await readFile('photo.jpg'));
 * return scope.forget(scope.use(await imdecode(file)));
 */
export class Scope implements Disposable {
  readonly #resources = new Set<Disposable>();
  #closed = false;

  static #check(scope: unknown): Scope {
    if (typeof scope === 'object' && scope !== null && #resources in scope) return scope;
    throw invalidType('this', 'a Scope', scope);
  }

  get closed(): boolean {
    return Scope.#check(this).#closed;
  }

  /** Takes on `resource`, and returns it. One that is given twice is closed once. */
  use<T extends Disposable>(resource: T): T {
    Scope.#check(this).#checkOpen();
    this.#resources.add(checkDisposable(resource));
    return resource;
  }

  /** Calls `cleanup` in its turn. It is not awaited. */
  defer(cleanup: () => void): void {
    Scope.#check(this).#checkOpen();
    checkFunction('cleanup', cleanup);
    this.#resources.add({
      [Symbol.dispose]() {
        cleanup();
      },
    });
  }

  /** Lets `resource` outlive the scope, and returns it. */
  forget<T extends Disposable>(resource: T): T {
    // A cleanup may still spare what comes after it.
    if (!Scope.#check(this).#resources.delete(resource)) this.#checkOpen();
    return checkDisposable(resource);
  }

  /** As `close()`, but the scope stays usable. */
  clear(): void {
    Scope.#check(this).#checkOpen();
    this.#disposeAll();
  }

  /** One error is thrown as it is, and several as an AggregateError. Closing twice is fine. */
  close(): void {
    if (Scope.#check(this).#closed) return;
    this.#closed = true;
    this.#disposeAll();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  [inspect.custom](_depth: number, options: InspectOptions): string {
    if (!(#resources in this)) return 'Scope {}';
    return `Scope ${inspect({ size: this.#resources.size, closed: this.closed }, options)}`;
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError('scope');
  }

  #disposeAll(): void {
    const errors: unknown[] = [];
    for (const resource of [...this.#resources].reverse()) {
      try {
        if (this.#resources.delete(resource)) resource[Symbol.dispose]();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length === 0) return;
    if (errors.length === 1) throw errors[0];
    const message = `${errors.length} of the scope's resources failed to close; see errors`;
    throw withCode(new AggregateError(errors, message), 'ERR_NBB_CLEANUP');
  }
}
