import { nativeApi } from './addon';
import { closedError } from './errors';

const native = nativeApi<{
  close(handle: number): void;
  closeInBackground(handle: number): Promise<void>;
}>();

/** The key under which a public object keeps what only this library may see. */
export const INTERNAL = Symbol('node-dpdk internal');

/** A native resource, and the one place that guards against its use after close. */
export class Handle {
  #id: number | undefined;

  constructor(
    id: number,
    readonly label: string,
  ) {
    this.#id = id;
  }

  get closed(): boolean {
    return this.#id === undefined;
  }

  use(operation: string): number {
    if (this.#id !== undefined) return this.#id;
    throw closedError(this.label, operation, 'create a new one under an open Eal');
  }

  /** Throws EBUSY, and stays open, while the resource is in use. */
  close(): void {
    if (this.#id !== undefined) native().close(this.#id);
    this.#id = undefined;
  }

  async closeInBackground(): Promise<void> {
    if (this.#id !== undefined) await native().closeInBackground(this.#id);
    this.#id = undefined;
  }
}
