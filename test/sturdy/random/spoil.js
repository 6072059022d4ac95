// Turns a valid argument list into one with a single fault. One is enough to reach every check,
// and keeps sizes from multiplying. No value here names a device, a host or another folder.
const { types } = require('node:util');
const { detached } = require('../../support/threads');

/** What hostile callbacks and getters throw. */
class Sabotage extends Error {}

const sabotage = () => {
  throw new Sabotage('thrown on purpose');
};

// Nothing between 2^16 and 2^31: there, a size would be accepted and take gigabytes.
const NUMBERS = [
  ...[0, -0, 1, 2, 3, -1, 0.5, NaN, Infinity, -Infinity, -(2 ** 31), 2 ** 53 - 1, 2 ** 53, 2 ** 64],
  ...[3, 5, 6, 8, 10, 16, 31, 32].flatMap((bits) => [2 ** bits - 1, 2 ** bits, 2 ** bits + 1]),
];
const STRINGS = ['', ' ', '\0', '%s%n%s', '\ud800', '☃', '"\n\x1b', '__proto__', '=', '-1', ','];

function revoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

function cyclic() {
  const array = [];
  array.push({ next: array, pattern: array });
  return array;
}

const WRONG = {
  undefined: () => undefined,
  null: () => null,
  boolean: (w) => w.chance(2),
  number: (w) => w.pick(NUMBERS),
  string: (w) => w.pick(STRINGS),
  bigint: () => 2n ** 64n,
  symbol: () => Symbol('wrong'),
  function: () => sabotage,
  object: (w) => w.pick([{}, Object.create(null), [], new Map(), new Date(NaN), /x/]),
  arrayLike: () => ({ length: 2 ** 32, byteLength: 2 ** 32 }),
  sparse: () => new Array(2 ** 32 - 1),
  buffer: (w) => w.pick([Buffer.alloc(0), new ArrayBuffer(8), new DataView(new ArrayBuffer(8))]),
  aborted: () => AbortSignal.abort(),
  revoked,
  cyclic,
  foreign: (w) => w.anything(),
  forged: (w) => Object.create(Object.getPrototypeOf(w.anything())),
};

const typeOf = (array) => (Buffer.isBuffer(array) ? Uint8Array : array.constructor);

function resizable(w, array) {
  const buffer = new ArrayBuffer(array.byteLength, { maxByteLength: array.byteLength + 64 });
  const Type = typeOf(array);
  const copy = w.chance(2) ? new Type(buffer) : new Type(buffer, 0, array.length);
  copy.set(array);
  w.fragile(buffer);
  return copy;
}

const OF_ARRAYS = {
  detached: (w, array) => detached(new (typeOf(array))(array.length)),
  shrunk(w, array) {
    const copy = resizable(w, array);
    copy.buffer.resize(w.below(array.byteLength + 1));
    return copy;
  },
  resizable,
  short: (w, array) => array.subarray(0, w.below(array.length + 1)),
  long: (w, array) => new (typeOf(array))(w.pick([array.length + 1, 65_535, 70_000])),
  unaligned: (w, array) => new Uint8Array(array.byteLength + 1).subarray(1),
  shared: (w, array) => new Uint8Array(new SharedArrayBuffer(array.byteLength)),
  retyped: (w, array) => new (w.pick([Int8Array, Uint16Array, BigInt64Array]))(array.length),
  random: (w, array) => array.map((value) => (w.chance(8) ? w.below(256) : value)),
  lying(w, array) {
    const value = w.pick([0, array.length, 2 ** 20]);
    const copy = w.chance(2) ? array.subarray(0, 1) : array.subarray(0);
    return Object.defineProperties(copy, { length: { value }, byteLength: { value } });
  },
  meddling(w, array) {
    const copy = resizable(w, array);
    const get = () => (w.meddle(), array.length);
    return Object.defineProperties(copy, { length: { get }, byteLength: { get } });
  },
};

const OF_STRINGS = {
  cut: (w, text) => text.slice(0, w.below(text.length + 1)),
  suffixed: (w, text) => text + w.pick(STRINGS),
  long: (w, text) => text + '~'.repeat(w.pick([60, 5000, 70_000])),
  renumbered: (w, text) => text.replace(/\d+/g, (n) => (w.chance(3) ? w.pick(NUMBERS) : n)),
};

const OF_CONTAINERS = {
  meddling: (w, value) => new Proxy(value, { get: (target, key) => (w.meddle(), target[key]) }),
  throwing: (w, value) => new Proxy(value, { [w.pick(['get', 'ownKeys', 'has'])]: sabotage }),
  /** Passes the first look, and is something else at a later one. */
  fickle(w, value) {
    const key = w.pick([...Object.keys(value), 'length']);
    const later = w.pick(Object.values(WRONG))(w);
    let honest = 1 + w.below(2);
    return new Proxy(value, {
      get: (target, at) => (at === key && honest-- <= 0 ? later : target[at]),
    });
  },
  grown: (w, value) =>
    Array.isArray(value)
      ? Array.from({ length: w.pick([0, 3, 300]) }, (_, n) => value[n % value.length])
      : { ...value, [w.pick(STRINGS)]: Object.values(value)[0] },
};

const OF_FUNCTIONS = {
  throwing: () => sabotage,
  meddling:
    (w, callback) =>
    (...args) => (w.meddle(), callback(...args)),
};

const OF_HANDLES = {
  stale: (w, handle) => w.sibling(handle),
  proxied: (w, handle) => new Proxy(handle, {}),
  heir: (w, handle) => Object.create(handle),
};

const isContainer = (value) => Array.isArray(value) || value?.constructor === Object;

function faultsOf(value) {
  if (typeof value === 'number') return { edge: WRONG.number };
  if (typeof value === 'string') return OF_STRINGS;
  if (typeof value === 'function') return OF_FUNCTIONS;
  if (types.isTypedArray(value)) return OF_ARRAYS;
  if (isContainer(value)) return OF_CONTAINERS;
  return typeof value === 'object' && value !== null ? OF_HANDLES : WRONG;
}

function spoilValue(w, value, path) {
  if (isContainer(value) && Object.keys(value).length > 0 && !w.chance(3)) {
    return spoilPart(w, value, w.pick(Object.keys(value)), path);
  }
  const [name, make] = w.pick(Object.entries(w.chance(4) ? WRONG : faultsOf(value)));
  const spoilt = make(w, value);
  const shown = ['number', 'string'].includes(typeof spoilt) ? ` ${spoilt}`.slice(0, 80) : '';
  return [spoilt, `${path}: ${name}${shown && JSON.stringify(shown)}`];
}

function spoilPart(w, container, key, path) {
  const copy = Array.isArray(container) ? [...container] : { ...container };
  const [part, fault] = spoilValue(w, container[key], `${path}.${key}`);
  copy[key] = part;
  return [copy, fault];
}

/** Returns the new arguments, and what is wrong with them. */
function spoil(w, args) {
  // A meddler can then pull the memory from under the other arguments.
  const frail = (value) => (types.isTypedArray(value) && w.chance(2) ? resizable(w, value) : value);
  const given = args.map((arg) => (Array.isArray(arg) ? arg.map(frail) : frail(arg)));
  return spoilPart(w, given, w.below(Math.max(args.length, 1)), 'arguments');
}

module.exports = { spoil, Sabotage, sabotage };
