// Random rules over the whole catalog.
const { seeded } = require('../support/random');
const { ITEMS, L2TP_MESSAGES, ACTIONS, RSS_TYPES, RSS_FUNCTIONS } = require('./catalog');

const ADDRESS_SIZES = { mac: 6, ipv4: 4, ipv6: 16 };

function addressText(kind, bytes) {
  if (kind === 'ipv4') return bytes.join('.');
  return bytes
    .toString('hex')
    .match(kind === 'mac' ? /../g : /..../g)
    .join(':');
}

function generator(seed) {
  const { below, pick, bytes } = seeded(seed);
  const some = (count, make) => Array.from({ length: below(count + 1) }, make);
  // Zeros and ones are where absent, empty and full masks could be confused.
  const edgy = (size) => pick([bytes, bytes, Buffer.alloc, (n) => Buffer.alloc(n, 255)])(size);

  function value(kind) {
    if (kind === 'flag') return below(2) === 1;
    if (kind === 'int') return edgy(4).readInt32LE();
    if (kind === 64) return edgy(8).readBigUInt64LE();
    if (typeof kind === 'number') return edgy(4).readUInt32LE() % 2 ** kind;
    return addressText(kind, edgy(ADDRESS_SIZES[kind]));
  }

  function direct(kind) {
    if (kind.startsWith?.('ip') && below(2))
      return `${value(kind)}/${below(8 * ADDRESS_SIZES[kind] + 1)}`;
    if (typeof kind !== 'number' || below(3)) return value(kind);
    return [value(kind), value(kind)].sort((a, b) => (a < b ? -1 : 1));
  }

  function values(fields, most, make = value) {
    const names = Object.keys(fields);
    return Object.fromEntries(
      some(names.length && most, () => pick(names)).map((name) => [name, make(fields[name][0])]),
    );
  }

  /** With up to `most` fields in each place. */
  function item(type = pick(Object.keys(ITEMS)), most = 4) {
    if (type === 'void') return { type };
    const message = type === 'l2tpv2' ? pick(Object.keys(L2TP_MESSAGES)) : undefined;
    const { fields, aliases } = L2TP_MESSAGES[message] ?? ITEMS[type];
    const all = type === 'tag' ? fields : { ...fields, ...aliases };
    const made = { type, ...(below(2) && values(all, most, direct)) };
    for (const part of ['spec', 'mask', 'last']) if (below(3) === 0) made[part] = values(all, most);
    const place = () => (below(2) ? made : (made.spec ??= {}));
    if (message) place().message = message;
    if (type === 'tag' && below(2)) place().index = value(8);
    if (type === 'integrity') place().level = below(3);
    if (type === 'raw' && below(4)) {
      const pattern = below(2) ? edgy(below(20)) : Buffer.from('GET');
      place().pattern = pattern;
      if (made.mask && below(2)) made.mask.pattern = edgy(pattern.length);
    }
    return made;
  }

  const WITH_POINTERS = {
    rss: () => ({
      func: pick(RSS_FUNCTIONS),
      level: below(3),
      types: some(4, () => pick([...Object.keys(RSS_TYPES), 'all', 'none'])),
      key: below(2) ? bytes(below(65)) : undefined,
      queues: some(8, () => value(16)),
    }),
    vxlan_encap() {
      const family = pick(['ipv4', 'ipv6']);
      return {
        ...values({ ethSrc: ['mac'], ethDst: ['mac'], src: [family], dst: [family] }, 6),
        ...values({ srcPort: [16], dstPort: [16], vni: [24] }, 4),
        ...values(pick([{ vlan: [16] }, { tos: [8], ttl: [8] }]), 3),
      };
    },
    raw_encap: (size = below(513)) => ({ data: edgy(size) }),
    raw_decap: (size = below(513)) => (below(2) ? { size } : { data: edgy(size) }),
  };

  function action(type = pick(Object.keys(ACTIONS)), dataSize = undefined) {
    return { type, ...(WITH_POINTERS[type]?.(dataSize) ?? values(ACTIONS[type].fields, 4)) };
  }

  const attributes = () =>
    values(
      { group: [32], priority: [32], ingress: ['flag'], egress: ['flag'], transfer: ['flag'] },
      5,
    );

  function rule() {
    const actions = some(6, () => action());
    const tunnel = actions.find(({ type }) => type === 'vxlan_encap');
    return {
      ...attributes(),
      pattern: some(6, () => item()),
      actions: actions.filter((one) => one.type !== 'vxlan_encap' || one === tunnel),
    };
  }

  return { item, action, attributes, rule };
}

module.exports = { generator, addressText, ADDRESS_SIZES };
