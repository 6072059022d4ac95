// Clear errors for objects that only look like this library's, in place of V8's on private fields.
import { types } from 'node:util';
import { brands, wrongType } from './check';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** For a class whose objects only the library makes. `how` says where to get one. */
export function noConstructor(name: string, how: string): TypeError {
  return new TypeError(`${name} has no public constructor: ${how}`);
}

interface ThreadBound {
  name: string;
  instead: string | undefined;
}

const threadBound = new WeakMap<object, ThreadBound>();

/** For a class of which a clone is useless. `instead` is what to send another thread in its place. */
export function keepToThread(type: { prototype: object; name: string }, instead?: string): void {
  threadBound.set(type.prototype, { name: type.name, instead });
}

export function threadBoundClassOf(object: object): ThreadBound | undefined {
  const prototype = Object.getPrototypeOf(object) as object | null;
  return prototype ? (threadBound.get(prototype) ?? threadBoundClassOf(prototype)) : undefined;
}

/**
 * Has a class's methods, and `check.instance`, refuse what only has its prototype. It costs a
 * call, so classes that serve each packet go without. `promising` names the methods that return a
 * promise without being async, which must reject instead. Unless the class is also `shareable`,
 * its objects are refused as a script's options.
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
  keepToThread(type);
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
