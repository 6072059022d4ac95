// A class's own constructor cannot choose the type of its values by its options.
import { Hash as HashClass } from './hash';
import type { HashOptions } from './options';

/** A table of fixed capacity with fixed-size keys (`rte_hash`). */
export type Hash<Value extends number | Uint8Array = number> = HashClass<Value>;

/** The type of `Hash`, whose options choose the type of its values. */
export interface HashConstructor extends Pick<typeof HashClass, 'from' | 'prototype'> {
  /** With `valueSize`, the values are bytes. */
  new <Value extends Uint8Array = Uint8Array>(
    options: HashOptions & { valueSize: number },
  ): Hash<Value>;
  /** Without `valueSize`, the values are safe non-negative integers. */
  new <Value extends number = number>(
    options: HashOptions & { valueSize?: undefined },
  ): Hash<Value>;
  /** For options of which the compiler cannot tell which they are. */
  new (options: HashOptions): Hash<number | Uint8Array>;
}

/** A table of fixed capacity (`rte_hash`). Its values are numbers, or with `valueSize` bytes. */
export const Hash: HashConstructor = HashClass;
