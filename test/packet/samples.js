// Packets of every protocol, built from the RFCs with random fields and right checksums. Nothing
// here uses the library. A message is a function from the pseudo-header's addresses to its bytes.
const { checksum } = require('../support/frames');
const hashes = require('../support/hashes');

const cat = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));
const bytes = (...values) => Buffer.from(values);
const u16 = (value) => bytes(value >> 8, value);
const crc32c = (data) => ~hashes.crc32c(data, -1);

function summed(message, at, pseudo = bytes()) {
  message.writeUInt16BE(checksum(cat(pseudo, message)), at);
  return message;
}

function builders(random) {
  const { below, bytes: any } = random;
  const data = () => any(1 + below(12));
  // Clear of the ports on which tshark looks for another tunnel.
  const port = () => u16(61000 + below(900));
  const pseudo = (addresses, protocol, message) =>
    cat(addresses, u16(protocol), u16(message.length));

  const udp = (payload = data(), dstPort = port()) => ({
    protocol: 17,
    make(addresses) {
      const message = cat(port(), dstPort, u16(8 + payload.length), u16(0), payload);
      summed(message, 6, pseudo(addresses, 17, message));
      return message.readUInt16BE(6) ? message : message.fill(255, 6, 8);
    },
  });
  const tcp = (options = bytes()) => ({
    protocol: 6,
    make(addresses) {
      const sizeAndFlags = bytes((20 + options.length) << 2, below(256));
      const start = cat(port(), port(), any(8), sizeAndFlags, any(2), u16(0), any(2));
      const message = cat(start, options, data());
      return summed(message, 16, pseudo(addresses, 6, message));
    },
  });
  const icmp = () => ({
    protocol: 1,
    make: () => summed(cat(bytes(8, below(4), 0, 0), any(4), data()), 2),
  });
  const icmp6 = () => ({
    protocol: 58,
    make(addresses) {
      const message = cat(bytes(128, below(4), 0, 0), any(4), data());
      return summed(message, 2, pseudo(addresses, 58, message));
    },
  });
  const sctp = () => ({
    protocol: 132,
    make() {
      const message = cat(port(), port(), any(4), Buffer.alloc(4), bytes(11, 0, 0, 4));
      message.writeInt32LE(crc32c(message), 8);
      return message;
    },
  });
  const vxlan = (frame) => udp(cat(bytes(8, 0, 0, 0), any(3), bytes(0), frame), u16(4789));
  const gre = (flags, { type, body }) => ({
    protocol: 47,
    make() {
      const words = [0x20, 0x10].filter((bit) => flags & bit).map(() => any(4));
      const sum = Buffer.alloc(flags & 0x80 ? 4 : 0);
      const message = cat(bytes(flags, 0), u16(type), sum, words, body);
      return sum.length ? summed(message, 4) : message;
    },
  });

  /** `last` is the end of a source route. */
  function ipv4({ protocol, make }, { options = bytes(), last, fragment = below(2) << 14 } = {}) {
    const [src, dst] = [any(4), any(4)];
    const message = make(cat(src, last ?? dst));
    const size = 20 + options.length;
    const header = cat(
      [bytes(0x40 | (size / 4), below(256)), u16(size + message.length), any(2), u16(fragment)],
      [bytes(below(256), protocol), u16(0), src, dst, options],
    );
    return { type: 0x0800, body: cat(summed(header, 10), message) };
  }

  /** An extension is its type and all its bytes but the first. */
  function ipv6({ protocol, make }, extensions = [], last = undefined) {
    const [src, dst] = [any(16), any(16)];
    const types = [...extensions.map(([type]) => type), protocol];
    const rest = cat(
      extensions.map(([, tail], i) => cat(bytes(types[i + 1]), tail)),
      make(cat(src, last ?? dst)),
    );
    const start = cat(bytes(0x60 | below(16)), any(3), u16(rest.length));
    return { type: 0x86dd, body: cat(start, bytes(types[0], below(256)), src, dst, rest) };
  }

  const arp = () => ({ type: 0x0806, body: cat(bytes(0, 1, 8, 0, 6, 4, 0, 2), any(20)) });
  const eth = ({ type, body }, ...tags) =>
    cat(
      [bytes(2), any(5), bytes(2), any(5)],
      tags.map((tag) => cat(u16(tag), any(2))),
      [u16(type), body],
    );
  const bridged = (frame) => ({ type: 0x6558, body: frame });
  return { udp, tcp, icmp, icmp6, sctp, vxlan, gre, ipv4, ipv6, arp, eth, bridged };
}

/** One frame of each kind, by name. */
function samples(random) {
  const { udp, tcp, icmp, icmp6, sctp, vxlan, gre, ipv4, ipv6, arp, eth, bridged } =
    builders(random);
  const any = random.bytes;
  const [last4, last6] = [any(4), any(16)];
  const route = (type, pointer) => cat(bytes(1, type, 11, pointer), any(4), last4);
  const padded = (type) => [type, bytes(0, 1, 4, 0, 0, 0, 0)];
  const routing = (type, left, ...hops) => [
    43,
    cat(bytes(2 * hops.length, type, left, type === 4 ? hops.length - 1 : 0, 0, 0, 0), hops),
  ];
  const fragment = (word) => [44, cat(bytes(0), u16(word), any(4))];
  const authentication = [51, cat(bytes(4, 0, 0), any(20))];
  return {
    'an unknown type': eth({ type: 0x88b5, body: any(10) }),
    ARP: eth(arp()),
    'ARP in a VLAN': eth(arp(), 0x8100),
    UDP: eth(ipv4(udp())),
    'UDP with padding': cat(eth(ipv4(udp(any(3)))), Buffer.alloc(15)),
    'UDP in QinQ': eth(ipv4(udp()), 0x88a8, 0x8100),
    TCP: eth(ipv4(tcp())),
    'TCP with options': eth(ipv4(tcp(bytes(2, 4, 5, 180, 1, 3, 3, 7)))),
    'TCP in two VLANs': eth(ipv4(tcp()), 0x8100, 0x8100),
    ICMP: eth(ipv4(icmp())),
    SCTP: eth(ipv4(sctp())),
    'IPv4 options': eth(ipv4(udp(), { options: bytes(148, 4, 0, 0, 1, 1, 1, 0) })),
    'a loose source route': eth(ipv4(udp(), { options: route(131, 4), last: last4 })),
    'a strict source route': eth(ipv4(tcp(), { options: route(137, 8), last: last4 })),
    'a finished source route': eth(ipv4(udp(), { options: route(131, 12) })),
    'a recorded route': eth(ipv4(udp(), { options: route(7, 4) })),
    'a first IPv4 fragment': eth(ipv4(udp(any(8)), { fragment: 0x2000 })),
    'a later IPv4 fragment': eth(ipv4(udp(), { fragment: 1 + random.below(8000) })),
    'UDP over IPv6': eth(ipv6(udp())),
    'TCP over IPv6': eth(ipv6(tcp()), 0x8100),
    'SCTP over IPv6': eth(ipv6(sctp())),
    ICMPv6: eth(ipv6(icmp6())),
    'IPv6 options': eth(ipv6(udp(), [padded(0), padded(60)])),
    'IPv6 authentication': eth(ipv6(tcp(), [authentication])),
    'routing type 0': eth(ipv6(udp(), [routing(0, 2, any(16), last6)], last6)),
    'routing type 2': eth(ipv6(icmp6(), [routing(2, 1, last6)], last6)),
    'segment routing': eth(ipv6(tcp(), [routing(4, 1, last6, any(16))], last6)),
    'finished routing': eth(ipv6(udp(), [routing(0, 0, any(16))])),
    'an atomic IPv6 fragment': eth(ipv6(udp(), [fragment(0)])),
    'a first IPv6 fragment': eth(ipv6(udp(any(8)), [fragment(1)])),
    'a later IPv6 fragment': eth(ipv6(udp(), [fragment(8 + 8 * random.below(8000))])),
    VXLAN: eth(ipv4(vxlan(eth(ipv4(tcp()), 0x8100)))),
    'VXLAN over IPv6': eth(ipv6(vxlan(eth(arp())))),
    GRE: eth(ipv4(gre(0, ipv6(icmp6())))),
    'GRE with a key': eth(ipv6(gre(0x20, ipv4(icmp())))),
    'GRE with everything': eth(ipv4(gre(0xb0, bridged(eth(ipv4(udp())))))),
    'GRE in VXLAN': eth(ipv4(vxlan(eth(ipv4(gre(0x90, ipv4(udp()))))))),
  };
}

module.exports = { builders, samples, cat, bytes, u16 };
