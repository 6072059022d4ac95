// A class's own constructor cannot choose the type of its values by its options.
import { Hash as HashClass } from './hash';
import type { HashOptions } from './options';

export type Hash<Value extends number | Uint8Array = number> = HashClass<Value>;

export interface HashConstructor extends Pick<typeof HashClass, 'from' | 'prototype'> {
  new <Value extends Uint8Array = Uint8Array>(
    options: HashOptions & { valueSize: number },
  ): Hash<Value>;
  new <Value extends number = number>(
    options: HashOptions & { valueSize?: undefined },
  ): Hash<Value>;
  new (options: HashOptions): Hash<number | Uint8Array>;
}

/** A table of fixed capacity (`rte_hash`). Its values are numbers, or with `valueSize` bytes. */
export const Hash: HashConstructor = HashClass;
