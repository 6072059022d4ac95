// Tries every rule on every packet, as docs/flow-engine.md describes it, without the library.
const { address, mac } = require('../support/frames');
const { isTag, LINK, NETWORK, TUNNEL, INNER } = require('./dissect');

/** A field is `bits` bits, `shift` from the low end of a struct member of `size` bytes. */
const field = (at, size, bits = 8 * size, shift = 0) => ({ at, size, bits, shift });
const derived = (name, read, bits = 1) => ({ at: name, read, bits, shift: 0 });
const tagAt = (offset) =>
  derived('tag', ({ frame }, { at }) => isTag(frame.readUInt16BE(at + offset)));
const ports = { srcPort: field(0, 2), dstPort: field(2, 2) };
const icmp = { icmpType: field(0, 1), code: field(1, 1) };
const FIELDS = {
  eth: { dst: field(0, 6), src: field(6, 6), etherType: field(12, 2), hasVlan: tagAt(12) },
  vlan: {
    priority: field(0, 2, 3, 13),
    dropEligible: field(0, 2, 1, 12),
    id: field(0, 2, 12),
    etherType: field(2, 2),
    hasMoreVlan: tagAt(2),
  },
  ipv4: {
    versionIhl: field(0, 1),
    tos: field(1, 1),
    id: field(4, 2),
    fragment: field(6, 2),
    ttl: field(8, 1),
    protocol: field(9, 1),
    src: field(12, 4),
    dst: field(16, 4),
  },
  ipv6: {
    trafficClass: field(0, 4, 8, 20),
    flowLabel: field(0, 4, 20),
    nextHeader: field(6, 1),
    hopLimit: field(7, 1),
    src: field(8, 16),
    dst: field(24, 16),
    hasFragExt: derived('fragment', (_, header) => header.hasFragExt ?? false),
  },
  icmp: { ...icmp, id: field(4, 2), sequence: field(6, 2) },
  icmp6: icmp,
  udp: ports,
  tcp: { ...ports, flags: field(13, 1) },
  sctp: { ...ports, tag: field(4, 4), checksum: field(8, 4) },
  vxlan: { vni: field(4, 3), lastReserved: field(7, 1) },
  geneve: { optionLength: field(0, 2, 6, 8), protocol: field(2, 2), vni: field(4, 3) },
  gre: { flags: field(0, 2), protocol: field(2, 2) },
  nvgre: { tni: field(4, 3) },
  gtp: { flags: field(0, 1), messageType: field(1, 1), teid: field(4, 4) },
  mpls: {
    label: field(0, 3, 20, 4),
    trafficClass: field(0, 3, 3, 1),
    bottomOfStack: field(0, 3, 1),
  },
  esp: { spi: field(0, 4) },
  pppoes: { sessionId: field(2, 2) },
  pppoed: { sessionId: field(2, 2) },
  mark: { id: derived('mark', ({ mark }) => mark, 32) },
  meta: { data: derived('meta', ({ meta }) => meta, 32) },
  tag: { data: derived('tag', ({ tags }, { index }) => tags[index] ?? 0, 32) },
};

/** From rte_flow.h. */
const DEFAULT_MASKS = {
  ...Object.fromEntries(['eth', 'ipv4', 'ipv6'].map((type) => [type, ['src', 'dst']])),
  ...Object.fromEntries(['udp', 'tcp', 'sctp'].map((type) => [type, Object.keys(ports)])),
  ...{ icmp: Object.keys(icmp), icmp6: Object.keys(icmp), vlan: ['id'], mpls: ['label'] },
  ...{ vxlan: ['vni'], geneve: ['vni'], gre: ['protocol'], nvgre: ['tni'], gtp: ['teid'] },
  ...{ esp: ['spi'], pppoes: ['sessionId'], pppoed: ['sessionId'] },
  ...{ mark: ['id'], meta: ['data'], tag: ['data'] },
};

const ones = (bits) => (1n << BigInt(bits)) - 1n;

function numberOf(value) {
  if (typeof value !== 'string') return BigInt(value);
  const bytes = /^(\w\w:){5}\w\w$/.test(value) ? mac(value) : address(value);
  return BigInt(`0x${bytes.toString('hex')}`);
}

function readMember({ at, size, read }, packet, header) {
  if (read) return BigInt(read(packet, header));
  return BigInt(`0x${packet.frame.toString('hex', header.at + at, header.at + at + size)}`);
}

/** Gives a test of the item's fields, one struct member at a time. */
function fieldTest({ type, spec, mask, last, ...direct }) {
  const members = {};
  const put = (part, name, value) => {
    const known = FIELDS[type][name];
    if (!known) return;
    const member = (members[known.at] ??= { ...known, spec: 0n, mask: 0n, last: 0n });
    member[part] |= value << BigInt(known.shift);
  };
  const bitsOf = (name) => FIELDS[type][name]?.bits ?? 0;
  for (const [name, value] of Object.entries(direct)) {
    const [low, high = 0] = Array.isArray(value) ? value : [value];
    const [text, prefix = bitsOf(name)] = typeof low === 'string' ? low.split('/') : [low];
    put('spec', name, numberOf(text));
    put('last', name, numberOf(high));
    put('mask', name, ones(bitsOf(name)) ^ ones(bitsOf(name) - prefix));
  }
  for (const [part, values] of Object.entries({ spec, mask, last })) {
    for (const [name, value] of Object.entries(values ?? {})) put(part, name, numberOf(value));
  }
  if (spec && !mask) for (const name of DEFAULT_MASKS[type]) put('mask', name, ones(bitsOf(name)));
  const list = Object.values(members);
  return (packet, header) =>
    list.every((member) => {
      const value = readMember(member, packet, header) & member.mask;
      const [low, high] = [member.spec, member.last || member.spec].map((end) => end & member.mask);
      return low <= value && value <= high;
    });
}

function rawMatches({ relative, search, offset = 0, limit, pattern }, frame, before) {
  const first = (relative ? before : 0) + offset;
  const places = search ? limit || frame.length : 1;
  for (let at = first; at < first + places && at + pattern.length <= frame.length; at++) {
    if (at >= 0 && pattern.every((byte, i) => frame[at + i] === byte)) return true;
  }
  return false;
}

const isShim = ({ type }) => type === 'mpls' || type === 'pppoes';
const isIp = ({ type }) => type === 'ipv4' || type === 'ipv6';

/** Gives a function that says whether a dissected packet matches the pattern. */
function matcher(pattern) {
  const tests = pattern.map((item) => FIELDS[item.type] && fieldTest(item));

  /** `next` is the first unused header, and `layer` the last that the pattern has covered. */
  function from(index, packet, place) {
    const item = pattern[index];
    if (!item) return true;
    const { headers } = packet;
    const { next, layer, afterAny } = place;
    const rest = (changes) => from(index + 1, packet, { ...place, ...changes });
    switch (item.type) {
      case 'void':
        return rest();
      case 'raw':
        return rawMatches(item, packet.frame, headers[next - 1]?.end ?? 0) && rest();
      case 'mark':
        return packet.mark !== undefined && tests[index](packet) && rest();
      case 'meta':
      case 'tag':
        return tests[index](packet, { index: item.index ?? item.spec?.index }) && rest();
      case 'any':
        if (!item.num) return rest({ afterAny: true });
        return rest({
          afterAny: true,
          layer: layer + item.num,
          next: headers.filter((header) => header.layer <= layer + item.num).length,
        });
    }

    const ipInIp = layer === NETWORK && isIp(item);
    if (ipInIp && !afterAny && headers[next]?.layer !== INNER + NETWORK) return false;
    const inner = layer >= TUNNEL || ipInIp;
    const found = headers.findIndex(
      (header, i) =>
        i >= next &&
        (header.type === item.type || (item.type === 'nvgre' && header.nvgre)) &&
        (header.layer >= INNER === inner || (header.layer === TUNNEL && layer === TUNNEL)),
    );
    const header = headers[found];
    if (!header) return false;
    // MPLS and ESP are in a tunnel's place only after the item that carries them.
    if (header.layer === TUNNEL && /mpls|esp/.test(item.type) && layer <= NETWORK) return false;
    if (header.layer === LINK && layer > LINK) return false;
    const skipsShim = headers
      .slice(next, found)
      .some((each) => isShim(each) && each.type !== headers[next - 1]?.type);
    if (skipsShim && !afterAny) return false;
    return (
      tests[index](packet, header) &&
      rest({ next: found + 1, layer: header.layer, afterAny: false })
    );
  }
  return (packet) => from(0, packet, { next: 0, layer: -1 });
}

const merge = (old, { data, mask }) => ((old & ~mask) | (data & mask)) >>> 0;

/** Takes a packet through `rules`, which are `{ rule, matches }` from oldest to newest. */
function walk(rules, dissected, meta = 0) {
  const packet = { ...dissected, mark: undefined, meta, tags: [], applied: [], dropped: false };
  const inGroup = (group) =>
    rules
      .filter(({ rule }) => rule.group === group)
      .sort((a, b) => a.rule.priority - b.rule.priority);
  for (let waiting = inGroup(0); waiting.length > 0;) {
    const entry = waiting.shift();
    if (!entry.matches(packet)) continue;
    packet.applied.push(entry);
    const { actions } = entry.rule;
    if (!actions.some(({ type }) => type === 'passthru')) waiting = [];
    for (const action of actions) {
      const { type, index } = action;
      if (type === 'mark') packet.mark = action.id;
      if (type === 'set_meta') packet.meta = merge(packet.meta, action);
      if (type === 'set_tag') packet.tags[index] = merge(packet.tags[index] ?? 0, action);
      if (type === 'raw_encap') packet.frame = Buffer.concat([action.data, packet.frame]);
      if (type === 'drop') packet.dropped = true;
      if (type === 'jump') waiting = inGroup(action.group);
    }
  }
  return packet;
}

module.exports = { FIELDS, DEFAULT_MASKS, ones, readMember, matcher, walk };
