import * as check from '../support/check';

const { get: realLength } = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  'length',
) as { get: (this: Uint8Array) => number };

/** How many bytes an argument really has, whatever its `length` says. Detached, it has none. */
export function byteCount(name: string, value: unknown): number {
  return realLength.call(check.bytes(name, value));
}

/** A copy of an argument, of up to `max` bytes, that runs none of the caller's code. */
export function copyBytes(name: string, value: unknown, max: number): Uint8Array {
  const size = check.integer(`the length of ${name}`, byteCount(name, value), 0, max);
  return size === 0 ? new Uint8Array() : new Uint8Array(value as Uint8Array);
}
