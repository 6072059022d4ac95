// Finds the members of packets and headers by reflection, so that new ones are tested too.

/** Every getter, setter and method, each with a `run(object, args)`. */
function membersOf(object) {
  const members = [];
  let prototype = Object.getPrototypeOf(object);
  for (; Object.getPrototypeOf(prototype); prototype = Object.getPrototypeOf(prototype)) {
    for (const key of Reflect.ownKeys(prototype).filter((name) => name !== 'constructor')) {
      const { get, set, value } = Object.getOwnPropertyDescriptor(prototype, key);
      for (const [kind, code] of Object.entries({ get, set, call: value })) {
        const name = `${kind} ${prototype.constructor.name}.${String(key)}`;
        if (code) members.push({ name, key, kind, run: (self, args) => code.apply(self, args) });
      }
    }
  }
  return members;
}

const known = new Map();

function members(object) {
  if (!known.has(object.constructor)) known.set(object.constructor, membersOf(object));
  return known.get(object.constructor);
}

/** The packet, its headers, and the same inside its tunnels. */
function partsOf(layers) {
  const parts = members(layers)
    .filter(({ kind }) => kind === 'get')
    .map(({ key }) => layers[key])
    .filter((part) => typeof part === 'object' && !ArrayBuffer.isView(part));
  return [layers, ...parts.flatMap((part) => ('inner' in part ? partsOf(part) : part))];
}

module.exports = { members, partsOf };
