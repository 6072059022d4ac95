// The arguments and results of frequent calls, in memory that each thread shares with the addon.
// native/eal/shared_binding.h has the same layout. No code of the user's may run between filling
// it and the call, so check arguments first.
import { nativeApi } from '../support/addon';

const native = nativeApi<{ mailbox(): ArrayBuffer }>();

export const MAX_KEY_SIZE = 256;
export const MAX_VALUE_SIZE = 65536;

/** Indexes into `words`. */
export const USER = 0;
export const OPERATION = 1;
export const COUNT = 2;
/** Indexes into `numbers`. The last is the start of `value`. */
export const NUMBER = 2;
export const RESULT = 3;
export const VALUE = 4 + MAX_KEY_SIZE / 8;

export class Mailbox {
  static #mine: Mailbox | undefined;

  static get mine(): Mailbox {
    return (Mailbox.#mine ??= new Mailbox(native().mailbox()));
  }

  readonly words: Uint32Array;
  readonly numbers: Float64Array;
  readonly key: Uint8Array;
  readonly value: Uint8Array;

  private constructor(memory: ArrayBuffer) {
    this.words = new Uint32Array(memory, 0, 4);
    this.numbers = new Float64Array(memory, 0, VALUE + 1);
    this.key = new Uint8Array(memory, 32, MAX_KEY_SIZE);
    this.value = new Uint8Array(memory, 8 * VALUE, MAX_VALUE_SIZE);
  }

  get result(): number {
    return this.numbers[RESULT] as number;
  }
}

/** Below this a loop is faster than a call of `set`. */
const SHORT = 48;

/** `source` has exactly `size` bytes. */
export function copyIn(target: Uint8Array, source: Uint8Array, size: number): void {
  if (size > SHORT) target.set(source);
  else for (let i = 0; i < size; i++) target[i] = source[i] as number;
}

export function copyTo(target: Uint8Array, source: Uint8Array, size: number): void {
  if (size > SHORT) Uint8Array.prototype.set.call(target, source.subarray(0, size));
  else for (let i = 0; i < size; i++) target[i] = source[i] as number;
}

export function copyOut(source: Uint8Array, size: number): Buffer {
  const copy = Buffer.allocUnsafe(size);
  copyTo(copy, source, size);
  return copy;
}
