// Argument checks. Each error names the argument, what was expected and what came.
import { inspect, types } from 'node:util';

export function show(value: unknown): string {
  return inspect(value, {
    depth: 0,
    maxArrayLength: 8,
    maxStringLength: 120,
    breakLength: Infinity,
    customInspect: false,
  });
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, got ${show(value)}`);
}

export function outOfRange(name: string, expected: string, value: unknown): RangeError {
  return new RangeError(`${name} must be ${expected}, got ${show(value)}`);
}

export function integer(name: string, value: unknown, min: number, max: number, why = ''): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) {
    return value as number;
  }
  const range = min === max ? `${min}` : `an integer from ${min} to ${max}`;
  const make = typeof value === 'number' ? outOfRange : wrongType;
  throw make(name, why ? `${range} (${why})` : range, value);
}

export function boolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw wrongType(name, 'a boolean', value);
  return value;
}

export function string(name: string, value: unknown): string {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  if (value === '' || value.includes('\0')) {
    throw outOfRange(name, 'a non-empty string without NUL', value);
  }
  return value;
}

export function oneOf<const T>(name: string, value: unknown, allowed: readonly T[]): T {
  if (allowed.includes(value as T)) return value as T;
  const make = typeof value === typeof allowed[0] ? outOfRange : wrongType;
  throw make(name, `one of ${allowed.map(show).join(', ')}`, value);
}

export function bytes(name: string, value: unknown): Uint8Array {
  if (!types.isUint8Array(value)) throw wrongType(name, 'a Buffer or Uint8Array', value);
  return value;
}

/** For a hot path: it goes by the prototype alone. */
export function inheriting<T>(
  name: string,
  value: unknown,
  type: { prototype: T; name: string },
): T {
  if (value instanceof (type as new () => T)) return value;
  throw wrongType(name, `${/^[AEIO]/.test(type.name) ? 'an' : 'a'} ${type.name}`, value);
}

/** By class, the test of whether its constructor made an object. `guardClass` fills it. */
export const brands = new Map<object, (object: object) => boolean>();

export function instance<T>(name: string, value: unknown, type: { prototype: T; name: string }): T {
  const object = inheriting(name, value, type);
  if (brands.get(type)?.(object as object) !== false) return object;
  throw new TypeError(
    `${name} must be a real ${type.name}, got an object that only inherits from one`,
  );
}

/** Returns a checked copy of an array. */
export function list<T>(
  name: string,
  value: unknown,
  item: (name: string, value: unknown) => T,
  min = 0,
  max = 65536,
): T[] {
  if (!Array.isArray(value)) throw wrongType(name, 'an array', value);
  if (value.length < min || value.length > max) {
    throw outOfRange(name, `an array of ${min} to ${max} items`, value);
  }
  return Array.from(value, (element, index) => item(`${name}[${index}]`, element));
}

export function record(name: string, value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw wrongType(name, 'an object', value);
  }
  return value as Record<string, unknown>;
}

/** Checks for an object with none but the known keys. */
export function options<const Key extends string>(
  name: string,
  value: unknown,
  known: readonly Key[],
): Partial<Record<Key, unknown>> {
  const object = record(name, value);
  for (const key in object) {
    if (!known.includes(key as Key)) {
      throw new TypeError(`${name} has the unknown key ${show(key)}; known: ${known.join(', ')}`);
    }
  }
  return object as Partial<Record<Key, unknown>>;
}

/** Which of an option's two names is in use: the preferred one, unless only the other is given. */
export function spelling<Key extends string>(
  given: Partial<Record<Key, unknown>>,
  preferred: NoInfer<Key>,
  deprecated: NoInfer<Key>,
): Key {
  return given[preferred] === undefined && given[deprecated] !== undefined ? deprecated : preferred;
}

/** Applies a check unless the value is undefined. */
export function optional<T, Rest extends unknown[]>(
  check: (name: string, value: unknown, ...rest: Rest) => T,
  name: string,
  value: unknown,
  ...rest: Rest
): T | undefined {
  return value === undefined ? undefined : check(name, value, ...rest);
}

/** Returns a copy of nested objects and arrays, which is bounded and reads the same every time. */
export function plainData<T>(name: string, value: T, depth = 12): T {
  if (typeof value !== 'object' || value === null) return value;
  if (depth === 0) throw outOfRange(name, 'nested less deeply', value);
  const copy = (inner: string, each: unknown): unknown => plainData(inner, each, depth - 1);
  if (Array.isArray(value)) return list(name, value, copy) as T;
  const entries = Object.entries(value).map(([key, each]) => [key, copy(`${name}.${key}`, each)]);
  return Object.fromEntries(entries) as T;
}
