// What may go to another thread, and how it is opened there. It travels as a structured clone, in
// which an object of this library's is only its mark.
import { types } from 'node:util';
import * as check from '../support/check';
import { printable } from '../support/errors';
import { threadBoundClassOf } from '../support/guard';

export interface Closable {
  close(): void;
}

interface Shareable {
  from(shared: unknown): Closable;
}

export interface Mark {
  kind: string;
  id: number;
  ticket?: boolean;
}

/** What a clone of a shared object, or a ticket, says of itself. */
export function markOf(value: unknown): Partial<Mark> | undefined {
  const mark = (value as { dpdkShared?: unknown } | null | undefined)?.dpdkShared;
  return typeof mark === 'object' && mark !== null ? mark : undefined;
}

const classes = new Map<unknown, Shareable>();
const files = new Map<unknown, string>();

/** For the `static` block of a class whose marks say `kind`. `file` is its `__filename`. */
export function shareable(kind: string, type: Shareable, file: string): void {
  classes.set(kind, type);
  files.set(kind, file);
}

/** A clone on its way to a script. */
export interface Parcel {
  value: unknown;
  /** Where the receiver finds the classes, by kind. It loads only those that it meets. */
  files: ReadonlyMap<unknown, string>;
}

interface Place {
  value: unknown;
  parent?: Place;
}

/** Past this many objects, one that cannot go is left unnamed. */
const MOST_SEARCHED = 2 ** 20;

const plainData = new WeakSet<object>();

/** For a record whose clone is of use, though it refers to an object that cannot go. */
export function travelsAsData(record: object): void {
  plainData.add(record);
}

/** What a clone would take of it. No getter of an object is run. */
function contentsOf(value: object): Iterable<unknown> {
  if (types.isProxy(value) || ArrayBuffer.isView(value) || plainData.has(value)) return [];
  if (types.isNativeError(value) || types.isDate(value) || types.isRegExp(value)) return [];
  if (types.isMap(value)) return [...value.keys(), ...value.values()] as unknown[];
  if (types.isSet(value)) return value;
  if (Array.isArray(value)) return Object.values(value as unknown[]);
  return Object.keys(value).map((key) => ownValue(value, key));
}

const ownValue = (owner: object, key: string): unknown =>
  Object.getOwnPropertyDescriptor(owner, key)?.value;

function pathOf({ value, parent }: Place, name: string): string {
  if (!parent) return name;
  const owner = parent.value as object;
  const key = Object.keys(owner).find((each) => ownValue(owner, each) === value);
  const path = pathOf(parent, name);
  if (key === undefined) return `${path}[…]`;
  if (/^[A-Za-z_$][\w$]{0,63}$/.test(key)) return `${path}.${key}`;
  return `${path}[${Array.isArray(owner) ? printable(key) : check.show(key)}]`;
}

/** Names the first thing in `value` that would not arrive as what it is. */
function findStranded(name: string, value: unknown): string | undefined {
  const seen = new Set<unknown>([value]);
  const places: Place[] = [{ value }];
  for (const place of places) {
    const item = place.value;
    if (typeof item === 'function') return `${pathOf(place, name)} is a function`;
    if (typeof item !== 'object' || item === null || classes.has(markOf(item)?.kind)) continue;
    const bound = threadBoundClassOf(item);
    if (bound) {
      const what = `${/^[AEIOU]/.test(bound.name) ? 'an' : 'a'} ${bound.name}`;
      const advice = bound.instead ? `; give ${bound.instead}` : '';
      return `${pathOf(place, name)} is ${what}, which cannot leave its thread${advice}`;
    }
    for (const inner of contentsOf(item)) {
      if (Object(inner) !== inner || seen.has(inner) || seen.size > MOST_SEARCHED) continue;
      seen.add(inner);
      places.push({ value: inner, parent: place });
    }
  }
  return undefined;
}

/**
 * Clones `value` at once, and throws a TypeError if that fails. What clones but would arrive
 * useless is refused when the function that this returns is asked for the parcel.
 */
export function pack(name: string, value: unknown): (receiver: string) => Parcel {
  let stranded: string | undefined;
  let clone: unknown;
  try {
    stranded = findStranded(name, value);
    clone = structuredClone(value);
  } catch (error) {
    const why = stranded ?? printable(String((error as Error)?.message)).slice(0, 120);
    throw new TypeError(`${name} must be plain data that can go to another thread: ${why}`, {
      cause: error,
    });
  }
  return (receiver) => {
    if (stranded) throw new TypeError(`node ${check.show(receiver)}: ${stranded}`);
    return { value: clone, files };
  };
}

function open(value: object, parcel: Parcel): Closable | undefined {
  const { kind, ticket } = markOf(value) ?? {};
  if (ticket) {
    throw new TypeError(
      'options has a ticket, which only one lcore could use; give the object itself, and keep it open until the graph has started',
    );
  }
  const file = parcel.files.get(kind);
  if (file) module.require(file);
  return classes.get(kind)?.from(value);
}

/** Opens the shared objects in a parcel in place, at any depth, and adds them to `opened`. */
export function unpack(parcel: Parcel, opened: Closable[]): unknown {
  const seen = new Map<object, unknown>();
  const visit = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
    if (seen.has(value)) return seen.get(value);
    const object = open(value, parcel);
    seen.set(value, object ?? value);
    if (object) {
      opened.push(object);
    } else if (types.isMap(value)) {
      const entries = [...value];
      value.clear();
      for (const [key, item] of entries) value.set(visit(key), visit(item));
    } else if (types.isSet(value)) {
      const items = [...value];
      value.clear();
      for (const item of items) value.add(visit(item));
    } else {
      const record = value as Record<string, unknown>;
      for (const [key, item] of Object.entries(record))
        if (typeof item === 'object') record[key] = visit(item);
    }
    return object ?? value;
  };
  return visit(parcel.value);
}
