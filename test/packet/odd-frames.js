// Makes frames with odd headers, and knows what is in each from how it was made, without reading it.
const { ipv4, ethernet } = require('../support/frames');

const [ROUTING, FRAGMENT, AH] = [43, 44, 51];
const EXTENSIONS = [0, ROUTING, FRAGMENT, AH, 60];
/** Mobility, HIP and Shim6, which only flow rules skip. */
const FLOW_EXTENSIONS = [...EXTENSIONS, 135, 139, 140];
const PORTS = [53, 443];
/** The protocols with ports: each one's number, and the size of its header. */
const TRANSPORTS = { tcp: [6, 20], udp: [17, 8], sctp: [132, 12] };

const u16 = (value) => [value >> 8, value & 255];

function extension(random, type, next, most) {
  const words = type === FRAGMENT ? 0 : random.pick([0, 0, 1, 2, random.below(most)]);
  const bytes = random.bytes(8 + words * (type === AH ? 4 : 8));
  // A fragment header's second byte is reserved, and no length.
  bytes.set(type === FRAGMENT ? [next] : [next, words]);
  if (type !== FRAGMENT) return { type, next, bytes };
  const [later, more] = [random.pick([0, 0, 0, 185]), random.below(2)];
  bytes.set(u16((later << 3) | (random.below(4) << 1) | more), 2);
  return { type, next, bytes, later: later > 0, fragment: later > 0 || more > 0 };
}

/** Mostly the truth. */
const claim = (random, length) =>
  random.below(5) ? length : random.pick([0, random.below(length + 1), length + 9]);

function ipv4Packet(random, protocol, message) {
  const words = random.pick([5, 5, 5, 6, 15]);
  const header = random.bytes(4 * words);
  const first = random.below(12) ? 0x40 | words : random.pick([0x44, 0x40, 0x65, 0x05]);
  const length = claim(random, header.length + message.length);
  const [later, more] = [random.pick([0, 0, 0, 0, 1, 4096]), random.pick([0, 0, 0, 0x2000])];
  header.set([first, 0, ...u16(length), 0, 0, ...u16(random.pick([0, 0x4000]) | more | later)]);
  header[9] = protocol;
  return {
    ...{ name: 'ipv4', type: 0x0800, fixed: 20, header, length, protocol, extensions: [] },
    valid: first === (0x40 | words),
    addresses: header.subarray(12, 20),
    later: later > 0,
    fragment: later + more > 0,
  };
}

function ipv6Packet(random, protocol, message, most) {
  const extensions = [];
  for (let count = random.pick([0, 1, 1, 2, 3, 5]); count > 0; count--) {
    const type = random.pick(random.below(6) ? [...EXTENSIONS, FRAGMENT] : FLOW_EXTENSIONS);
    extensions.unshift(extension(random, type, protocol, most));
    protocol = type;
  }
  const header = random.bytes(40);
  const valid = random.below(16) > 0;
  const payload = extensions.reduce((sum, { bytes }) => sum + bytes.length, message.length);
  const length = 40 + claim(random, payload);
  header.set([valid ? 0x60 : 0x45, 0, 0, 0, ...u16(length - 40), protocol]);
  return {
    ...{ name: 'ipv6', type: 0x86dd, fixed: 40, header, length, protocol, extensions, valid },
    addresses: header.subarray(8, 40),
  };
}

/** Its source address holds `serial`. An extension header has fewer than `most` further words. */
function oddFrame(random, serial, most = 12) {
  const ports = [random.below(65536), random.pick(PORTS)];
  const message = Buffer.concat([Buffer.from(ports.flatMap(u16)), Buffer.alloc(24, 0x50)]);
  const protocol = random.pick([6, 6, 17, 17, 17, 132, 1, 58, 50, 59]);
  const ip = random.pick([ipv4Packet, ipv6Packet, ipv6Packet])(random, protocol, message, most);
  const type = random.below(16) ? ip.type : random.pick([0x0806, 0x88b5]);
  const vlans = [7, 8, 9].slice(0, random.pick([0, 0, 0, 0, 1, 1, 2, 2, 3]));
  const parts = [ip.header, ...ip.extensions.map(({ bytes }) => bytes), message];
  const whole = ethernet(type, Buffer.concat([...parts, random.bytes(random.below(9))]), { vlans });
  whole.writeUInt32BE(serial, 8);
  const size = random.below(4) ? whole.length : 14 + random.below(whole.length - 14);
  return { frame: whole.subarray(0, size), tags: vlans.length, type, ip, ports };
}

/**
 * What a reader should find in the first `size` bytes: the `network` and, for IP, the `protocol`,
 * how much `room` its header has, and for a fragment the protocol that it `names`.
 */
function contentOf({ frame, tags, type, ip }, { size = Infinity, flows = false } = {}) {
  const start = 14 + 4 * tags;
  const left = Math.min(size, frame.length) - start;
  if (tags > 2 || left < 0) return {};
  if (type === 0x0806) return { network: 'arp' };
  if (type !== ip.type || !ip.valid || left < (flows ? ip.fixed : ip.header.length)) return {};

  let { protocol, later } = ip;
  let names = ip.fragment ? protocol : undefined;
  let room = Math.min(left, ip.length) - ip.header.length;
  for (const each of ip.extensions) {
    if (later || !(flows ? FLOW_EXTENSIONS : EXTENSIONS).includes(each.type)) break;
    room -= each.bytes.length;
    protocol = room < 0 ? undefined : each.next;
    if (room < 0) break;
    if (each.fragment) names ??= each.next;
    later = each.later;
  }
  return { network: ip.name, protocol, names, room: later ? 0 : room };
}

/** The transport whose whole header is there. */
const transportOf = ({ protocol, room }) =>
  Object.entries(TRANSPORTS).find(([, [n, size]]) => n === protocol && room >= size)?.[0];

/** The 5-tuple, whose `ports` may be absent. */
function tupleOf(odd) {
  const { network, protocol = 0, names, room } = contentOf(odd);
  if (!network || network === 'arp') return undefined;
  const hasPorts = names === undefined && [6, 17, 132].includes(protocol) && room >= 4;
  const ports = hasPorts ? Buffer.from(odd.ports.flatMap(u16)) : undefined;
  return { addresses: odd.ip.addresses, ports, protocol: names ?? protocol };
}

/** The frame inside VXLAN or GRE, with bytes after the outer packet's end that are not its own. */
function tunnelled(kind, frame) {
  const [protocol, header] = {
    vxlan: [17, [0, 9, ...u16(4789), ...u16(16 + frame.length), 0, 0, 8, 0, 0, 0, 0, 0, 1, 0]],
    gre: [47, [0x30, 0, 0x65, 0x58, 0, 0, 0, 1, 0, 0, 0, 2]],
  }[kind];
  return ipv4({ protocol, payload: Buffer.concat([Buffer.from(header), frame]), padding: 40 });
}

module.exports = { oddFrame, contentOf, transportOf, tupleOf, tunnelled, PORTS, TRANSPORTS };
