// Waiting for a ring's data without polling.
import { setTimeout } from 'node:timers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Handle } from '../eal/handle';
import { native } from '../support/addon';
import { hasCode } from '../support/errors';

/** The addon has the calls of both kinds of ring, once under each of these. */
export type Prefix = 'ring' | 'packetRing';

/** How long an iteration that always finds data may keep the event loop from turning. */
const LONGEST_RUN_MS = 2;

export class Waiter {
  readonly #handle: Handle;
  readonly #prefix: Prefix;
  readonly #sleepers = new Set<() => void>();
  #hasWaited = false;

  constructor(handle: Handle, prefix: Prefix) {
    this.#handle = handle;
    this.#prefix = prefix;
    handle.onClose(this.#wakeAll);
  }

  /** Resolves to false when the ring is closed. */
  async wait(signal: AbortSignal | undefined): Promise<boolean> {
    for (;;) {
      signal?.throwIfAborted();
      const waits = this.#unlessClosed(() => {
        this.#handle.enter('wait');
        return native()[`${this.#prefix}Arm`](this.#wakeAll);
      });
      if (!waits) return !this.#handle.closed;
      await this.#sleep(signal);
    }
  }

  /** Takes an item only when it is asked for one, so that leaving the loop loses nothing. */
  async *each<T>(take: () => T | undefined, signal?: AbortSignal): AsyncGenerator<T, void> {
    for (let turnAt = performance.now() + LONGEST_RUN_MS; ;) {
      signal?.throwIfAborted();
      const item = this.#unlessClosed(take);
      if (item !== undefined) yield item;
      else if (!(await this.wait(signal))) return;
      if (performance.now() < turnAt) continue;
      await nextTurn();
      turnAt = performance.now() + LONGEST_RUN_MS;
    }
  }

  #unlessClosed<T>(call: () => T): T | undefined {
    try {
      return call();
    } catch (error) {
      if (hasCode(error, 'EBADF')) return undefined;
      throw error;
    }
  }

  #sleep(signal: AbortSignal | undefined): Promise<void> {
    // Producers start to look for waiters only now, and one may have been past that point.
    if (!this.#hasWaited) setTimeout(this.#wakeAll, 1);
    this.#hasWaited = true;
    return new Promise((resolve) => {
      const wake = (): void => {
        signal?.removeEventListener('abort', wake);
        this.#sleepers.delete(wake);
        const { slot } = this.#handle;
        if (this.#sleepers.size === 0 && slot >= 0) native()[`${this.#prefix}Disarm`](slot);
        resolve();
      };
      signal?.addEventListener('abort', wake);
      this.#sleepers.add(wake);
    });
  }

  readonly #wakeAll = (): void => {
    for (const wake of this.#sleepers) wake();
  };
}
