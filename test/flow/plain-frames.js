// Builds a frame from its description, with lengths and checksums computed afresh.
const { cat, bytes, u16 } = require('../packet/samples');
const { address, checksum, mac } = require('../support/frames');
const { crc32c } = require('../support/hashes');

/** `sumError` makes the checksum wrong by that much, and `noSum` leaves UDP without one. */
function message({ protocol, src, dst, srcPort, dstPort, payload, later, noSum, sumError = 0 }) {
  if (later || protocol === 47) return payload;
  const ports = cat(u16(srcPort), u16(dstPort));
  if (protocol === 132) {
    const sctp = cat(ports, bytes(1, 2, 3, 4, 0, 0, 0, 0), payload);
    sctp.writeInt32LE(~crc32c(sctp, -1) ^ sumError, 8);
    return sctp;
  }
  const [at, header] = {
    6: [16, cat(ports, Buffer.alloc(8, 3), bytes(0x50, 0x10, 1, 0, 0, 0, 0, 0))],
    17: [6, cat(ports, u16(8 + payload.length), u16(0))],
  }[protocol] ?? [2, cat(bytes(protocol === 1 ? 8 : 128, 0, 0, 0), ports)];
  const whole = cat(header, payload);
  if (protocol === 17 && noSum) return whole;
  const pseudo =
    protocol === 1 ? [] : [address(src), address(dst), u16(protocol), u16(whole.length)];
  const sum = checksum(cat(u16(sumError), pseudo, whole));
  whole.writeUInt16BE(protocol === 17 ? sum || 0xffff : sum, at);
  return whole;
}

/** `options` asks for IPv4 options or an extension header, and `later` for a later fragment. */
function ipPacket(packet) {
  const { family, src, dst, tos, ttl, protocol, options, later } = packet;
  const body = message(packet);
  const ends = [address(src), address(dst)];
  if (family === 6) {
    const [next, extension] = later
      ? [44, bytes(protocol, 0, 0, 8, 0, 0, 0, 1)]
      : options
        ? [60, bytes(protocol, 0, 1, 4, 0, 0, 0, 0)]
        : [protocol, bytes()];
    const start = [0x6000 | (tos << 4), 0, extension.length + body.length, (next << 8) | ttl];
    return cat(start.map(u16), ends, extension, body);
  }
  const size = options ? 24 : 20;
  const start = [0x4000 | (size << 6) | tos, size + body.length, 0, later ? 1 : 0];
  const header = cat(start.map(u16), bytes(ttl, protocol, 0, 0), ends, Buffer.alloc(size - 20, 1));
  header.writeUInt16BE(checksum(header), 10);
  return cat(header, body);
}

function build(packet) {
  const { ethDst, ethSrc, tags, family, payload, padding = 0 } = packet;
  return cat(
    [mac(ethDst), mac(ethSrc)],
    tags.flatMap(({ type, tci }) => [u16(type), u16(tci)]),
    u16({ 4: 0x0800, 6: 0x86dd }[family] ?? 0x88b5),
    family ? ipPacket(packet) : payload,
    Buffer.alloc(padding, 0xee),
  );
}

function describeFrames({ below, pick, bytes: any }, count) {
  const grouped = (size, group) => any(size).toString('hex').match(group).join(':');
  return Array.from({ length: count }, () => {
    const family = pick([4, 4, 4, 6, 6, undefined]);
    const end = () => (family === 4 ? any(4).join('.') : grouped(16, /..../g));
    const tag = (type) => ({ type, tci: below(65536) });
    return {
      ...{ ethDst: grouped(6, /../g), ethSrc: grouped(6, /../g), family, src: end(), dst: end() },
      tags: pick([[], [], [0x8100], [0x88a8, 0x8100]]).map(tag),
      protocol: family && pick([17, 17, 6, 132, family === 4 ? 1 : 58]),
      ...{ tos: below(256), ttl: pick([0, 1, 255, below(256)]), options: below(4) === 0 },
      ...{ srcPort: 10000 + below(50000), dstPort: 10000 + below(50000), later: below(10) === 0 },
      ...{ noSum: family === 4 && below(5) === 0, sumError: pick([0, 0, 0, 0x1234]) },
      ...{ payload: any(20 + below(20)), padding: pick([0, 0, 5]) },
    };
  });
}

module.exports = { build, describeFrames, ipPacket };
