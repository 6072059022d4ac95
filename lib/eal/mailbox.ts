// The arguments and results of frequent calls, in memory that each thread shares with the addon.
// No code of the user's may run between filling it and the call, so check arguments first.
import { native } from '../support/addon';
import { MailboxLayout as At } from '../support/boundary';

export const MAX_KEY_SIZE: number = At.maxKey;
export const MAX_VALUE_SIZE: number = At.maxValue;

/** Indexes into `words`. */
export const SLOT = At.slotU32 / 4;
export const OPERATION = At.operationU32 / 4;
export const COUNT = At.countU32 / 4;
/** Indexes into `numbers`. The last is the start of `value`. */
export const NUMBER = At.numberF64 / 8;
export const RESULT = At.resultF64 / 8;
export const VALUE = At.valueU8 / 8;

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
    this.words = new Uint32Array(memory);
    this.numbers = new Float64Array(memory);
    this.key = new Uint8Array(memory, At.keyU8, MAX_KEY_SIZE);
    this.value = new Uint8Array(memory, At.valueU8, MAX_VALUE_SIZE);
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
