import { Handle } from '../eal/handle';
import { native } from '../support/addon';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { keepToThread, noConstructor } from '../support/guard';

/** One reader of an `Rcu`, on the thread that registered it. It starts offline. */
export class RcuReader implements Disposable {
  /** Shown when it is late. */
  readonly name: string;
  /** @internal So that `from` knows a clone of it for what it is. */
  readonly dpdkShared = { kind: 'RcuReader' };
  readonly #handle: Handle;
  #online = false;
  #depth = 0;

  static {
    keepToThread(this, 'its Rcu');
  }

  /** @internal */
  constructor(handle: Handle, name: string) {
    if (!(handle instanceof Handle)) throw noConstructor('RcuReader', 'use rcu.register()');
    this.#handle = handle.belongsTo(this);
    this.name = name;
  }

  /** From now on, grace periods wait for this reader. Does nothing when it is online. */
  online(): void {
    this.#handle.enter('online');
    // For DPDK, going online again would be a quiescent state.
    if (!this.#online) native().rcuOnline();
    this.#online = true;
  }

  /** For a pause, such as a long wait, in which it holds nothing. */
  offline(): void {
    this.#requireOutside('offline');
    native().rcuOffline();
    this.#online = false;
  }

  /** Says that it no longer uses anything that it read before. */
  quiescent(): void {
    this.#requireOutside('quiescent');
    if (this.#online) native().rcuQuiescent();
  }

  /** Marks the start of a critical section (`rte_rcu_qsbr_lock`). They nest, and stop no thread. */
  lock(): void {
    this.#handle.enter('lock');
    if (!this.#online) {
      throw new DpdkError(
        'EPERM',
        'lock',
        `${this.#label} is offline, so nothing protects it`,
        'call online() first',
      );
    }
    this.#depth++;
  }

  /** Marks the end of a critical section (`rte_rcu_qsbr_unlock`). */
  unlock(): void {
    if (this.#depth === 0) {
      throw new DpdkError(
        'EPERM',
        'unlock',
        `${this.#label} is in no critical section`,
        'pair it with a lock()',
      );
    }
    this.#depth--;
  }

  /** Runs `section` between `lock` and `unlock`. An async one is inside until it settles. */
  read<T>(section: () => T): T {
    if (typeof section !== 'function') throw check.wrongType('section', 'a function', section);
    this.lock();
    let pending = false;
    try {
      const result = section();
      pending = typeof (result as Partial<Promise<unknown>> | undefined)?.finally === 'function';
      return pending ? ((result as Promise<unknown>).finally(() => this.unlock()) as T) : result;
    } finally {
      if (!pending) this.unlock();
    }
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this.#handle.closed;
  }

  /** Unregisters it, as the end of its thread does. */
  close(): void {
    this.#handle.close();
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  get #label(): string {
    return `reader ${check.show(this.name)}`;
  }

  #requireOutside(operation: string): void {
    this.#handle.enter(operation);
    if (this.#depth === 0) return;
    const reason = `${this.#label} is inside a critical section, so it is not quiescent`;
    throw new DpdkError('EBUSY', operation, reason, 'call unlock() first');
  }
}
