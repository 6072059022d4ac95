// Clear errors for objects that only look like this library's, in place of V8's on private fields.
import { types } from 'node:util';
import { brands, wrongType } from './check';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** For a class whose objects only the library makes. `how` says where to get one. */
export function noConstructor(name: string, how: string): TypeError {
  return new TypeError(`${name} has no public constructor: ${how}`);
}

/**
 * Has a class's methods, and `check.instance`, refuse what only has its prototype. It costs a
 * call, so classes that serve each packet go without. `promising` names the methods that return a
 * promise without being async, which must reject instead.
 */
export function guardClass<T extends object>(
  type: { prototype: T; name: string },
  isMade: (object: object) => boolean,
  promising: readonly (keyof T)[] = [],
): void {
  // Spies and loggers wrap an object in a proxy or an heir, which many methods can work through.
  const hasBrand = (object: object | null): boolean =>
    object !== null &&
    (isMade(object) ||
      (types.isProxy(object)
        ? object instanceof (type as unknown as new () => T)
        : hasBrand(Object.getPrototypeOf(object) as object | null)));
  brands.set(type, hasBrand);
  for (const key of Reflect.ownKeys(type.prototype)) {
    const method: unknown = Object.getOwnPropertyDescriptor(type.prototype, key)?.value;
    if (key === 'constructor' || typeof method !== 'function') continue;
    const rejects =
      key === Symbol.asyncDispose ||
      promising.includes(key as keyof T) ||
      (types.isAsyncFunction(method) && !types.isGeneratorFunction(method));
    const guarded: Method = function (...args) {
      if (typeof this === 'object' && this !== null && hasBrand(this)) {
        return (method as Method).apply(this, args);
      }
      const error = wrongType(`the receiver of ${method.name}()`, `a real ${type.name}`, this);
      if (rejects) return Promise.reject(error);
      throw error;
    };
    Object.defineProperties(guarded, {
      name: { value: method.name },
      length: { value: method.length },
    });
    Object.defineProperty(type.prototype, key, { value: guarded });
  }
}
