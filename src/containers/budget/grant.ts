import type { Handle } from '../../buffer/handle/handle';
import type { Room } from '../../buffer/placement/job';
import type { Bank } from './bank';
import type { Account } from './ledger';

/** Bytes that an account has in the ledger, and that are no storage yet. */
export class Grant implements Room {
  readonly #bank: Bank;
  readonly #account: Account;
  #bytes: number;
  #onRelease: (() => void) | undefined;

  constructor(bank: Bank, account: Account, bytes: number, onRelease: (() => void) | undefined) {
    this.#onRelease = onRelease;
    this.#bank = bank;
    this.#account = account;
    this.#bytes = bytes;
  }

  allocate(length: number, zero: boolean): Handle {
    const handle = this.#bank.allocate(this.#account, length, zero);
    this.#bytes -= length;
    return handle;
  }

  clear(): void {
    this.#bank.fitWarm();
  }

  count(handle: Handle): void {
    this.#bank.count(this.#account, handle);
    this.#bytes -= handle.capacity;
  }

  enlarge(handle: Handle): void {
    this.#bank.refit(handle, this.#bytes);
    this.#bytes = 0;
  }

  release(): void {
    this.#onRelease?.();
    this.#onRelease = undefined;
    if (this.#bytes === 0) return;
    this.#bank.ledger.giveBack(this.#account, this.#bytes);
    this.#bytes = 0;
    this.#bank.advance();
  }
}
