// Checks on typed arrays. They go by what an array really is, and run none of its owner's code.
import * as check from './check';

/** Any typed array, taken as its bytes. */
export type Bytes = NodeJS.TypedArray;

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array.prototype) as Uint8Array;

function getter<T>(key: PropertyKey): (this: unknown) => T {
  return (Object.getOwnPropertyDescriptor(TYPED_ARRAY, key) as { get: () => T }).get;
}

const typeOf = getter<string | undefined>(Symbol.toStringTag);
const sizeOf = getter<number>('byteLength');
const lengthOf = getter<number>('length');
const offsetOf = getter<number>('byteOffset');
const bufferOf = getter<ArrayBuffer>('buffer');

/** For a value that is known to be a typed array. A detached one has no bytes. */
export const realSize = (array: Bytes): number => sizeOf.call(array);

function requireAttached(name: string, array: unknown): void {
  try {
    TYPED_ARRAY.at.call(array, 0);
  } catch {
    throw new TypeError(`${name} is detached: its memory was transferred or resized away`);
  }
}

export function byteSize(name: string, value: unknown): number {
  if (typeOf.call(value) === undefined)
    throw check.wrongType(name, 'a Buffer or typed array', value);
  const size = sizeOf.call(value);
  if (size === 0) requireAttached(name, value);
  return size;
}

/** The same memory as bytes. */
export function asBytes(name: string, value: unknown): Uint8Array {
  const size = byteSize(name, value);
  if (typeOf.call(value) === 'Uint8Array') return value as Uint8Array;
  return new Uint8Array(bufferOf.call(value), offsetOf.call(value), size);
}

export function exactBytes(name: string, value: unknown, size: number): Uint8Array {
  const bytes = asBytes(name, value);
  if (realSize(bytes) === size) return bytes;
  throw new RangeError(`${name} must have ${size} bytes, got ${realSize(bytes)}`);
}

/** How many items of `size` bytes lie side by side in an array. */
export function itemCount(name: string, value: unknown, size: number): number {
  const bytes = byteSize(name, value);
  if (bytes % size === 0) return bytes / size;
  throw new RangeError(`${name} must have a multiple of ${size} bytes, got ${bytes}`);
}

export function requireAligned(name: string, array: Bytes, alignment: number): void {
  const offset = offsetOf.call(array);
  if (offset % alignment === 0) return;
  throw new RangeError(
    `${name} is misaligned: its byteOffset must be a multiple of ${alignment}, got ${offset}`,
  );
}

interface ArrayTypes {
  Uint8Array: Uint8Array;
  Int32Array: Int32Array;
  Uint32Array: Uint32Array;
  Float64Array: Float64Array;
}

/** An array of this type, with at least `length` elements. */
export function arrayOf<Type extends keyof ArrayTypes>(
  name: string,
  value: unknown,
  type: Type,
  length: number,
): ArrayTypes[Type] {
  if (typeOf.call(value) !== type) {
    throw check.wrongType(name, `${type === 'Int32Array' ? 'an' : 'a'} ${type}`, value);
  }
  const has = lengthOf.call(value);
  if (has === 0) requireAttached(name, value);
  if (has >= length) return value as ArrayTypes[Type];
  throw new RangeError(`${name} must have at least ${length} elements, got ${has}`);
}
