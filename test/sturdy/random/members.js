// Finds what can be called, by reflection.
const { EventEmitter } = require('node:events');
const { Readable } = require('node:stream');
const dpdk = require('node-dpdk');
const testing = require('node-dpdk/testing');

const NEEDS_ROOT = /InterfaceProxy|RouteMirror|Linux|linuxRoute|namespaceHost/;
const NODES_OWN = [Object, Function, Error, EventEmitter, Readable].flatMap((type) => [
  type,
  type.prototype,
]);

const isClass = (value) => /^class\b/.test(Function.prototype.toString.call(value));

/** The methods, getters and setters of an object, inherited ones too. */
function membersOf(object, prefix) {
  const members = new Map();
  for (let at = object; at && !NODES_OWN.includes(at); at = Object.getPrototypeOf(at)) {
    for (const key of Reflect.ownKeys(at)) {
      const name = typeof key === 'symbol' ? `[${key.description.split('.').pop()}]` : key;
      if (/^(constructor$|_)/.test(name)) continue;
      const { get, set, value } = Object.getOwnPropertyDescriptor(at, key);
      for (const [id, run] of [
        [prefix + name, get ?? value],
        [`${prefix}${name}=`, set],
      ]) {
        if (typeof run === 'function' && !members.has(id)) members.set(id, { id, name, run });
      }
    }
  }
  return [...members.values()];
}

const methodsOf = (object, kind) => membersOf(object, `${kind}#`).map((m) => ({ ...m, kind }));

/** Every function, constructor and member of the package. Those with a `kind` need a receiver. */
function exportedMembers(privileged) {
  const members = Object.entries({ ...dpdk, ...testing }).flatMap(([name, value]) => {
    if (typeof value !== 'object' && typeof value !== 'function') return [];
    const statics = membersOf(value, `${name}.`).map((member) => ({ ...member, owner: value }));
    if (typeof value === 'object') return statics;
    if (!isClass(value)) return [{ id: name, name, run: value }];
    const construct = { id: `new ${name}`, name, run: (...args) => new value(...args) };
    return [construct, ...statics, ...methodsOf(value.prototype, name)];
  });
  return members.filter(({ id }) => privileged || !NEEDS_ROOT.test(id));
}

module.exports = { exportedMembers, methodsOf };
