// Packets and capture files for the tests of readPcap and writePcap.
const { numbered } = require('../support/frames');

const START = 1_700_000_000_123_456_789n;
const PACKETS = [60, 61, 62, 63, 1514, 9000].map((length, n) => ({
  data: numbered(1, length)[0],
  length,
  time: START + BigInt(n) * 1_000_000_007n,
  interface: 0,
}));

/** Lays files out from the formats' drafts, in one byte order. */
function layout(bigEndian) {
  const number = (size) => (value) => {
    const hex = BigInt.asUintN(8 * size, BigInt(value)).toString(16);
    const bytes = Buffer.from(hex.padStart(2 * size, '0'), 'hex');
    return bigEndian ? bytes : bytes.reverse();
  };
  const [u16, u32, u64] = [2, 4, 8].map(number);
  const padded = (...parts) => {
    const bytes = Buffer.concat(parts);
    return Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  };
  const block = (type, ...parts) => {
    const length = u32(padded(...parts).length + 12);
    return Buffer.concat([u32(type), length, padded(...parts), length]);
  };
  const option = (code, value) => padded(u16(code), u16(value.length), value);
  const timed = (ticks, data) =>
    padded(...[ticks >> 32n, ticks, data.length, data.length + 4].map(u32), data);
  return {
    block,
    option,
    u64,
    section: block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1), u16(0), u64(-1)),
    iface: (type, snap, ...options) => block(1, u16(type), u16(0), u32(snap), ...options),
    enhanced: (id, ticks, data) => block(6, u32(id), timed(ticks, data), option(1, Buffer.of(65))),
    obsolete: (id, ticks, data) => block(2, u16(id), u16(3), timed(ticks, data)),
    simple: (length, data) => block(3, u32(length), data),
    classic: (magic, data) =>
      Buffer.concat([
        ...[u32(magic), u16(2), u16(4)],
        ...[0, 0, 65535, 1, 1_600_000_000, 999_999, data.length, 100].map(u32),
        data,
      ]),
  };
}

const [LITTLE, BIG] = [layout(false), layout(true)];
const FRAME = numbered(1, 61)[0];
const SECTIONS = Buffer.concat(
  [BIG, LITTLE].flatMap((as, n) => [
    as.section,
    as.iface(1, n ? 0 : 50, as.option(2, Buffer.from('eth10'))),
    as.block(0x7777, Buffer.from('unknown')),
    as.iface(1, 0, as.option(9, Buffer.of(n ? 3 : 0x8a)), as.option(14, as.u64(n ? -9 : 1e9))),
    as.iface(113, 0),
    as.enhanced(1, 123_456_789n, FRAME),
    as.simple(61, FRAME.subarray(0, n ? 61 : 50)),
    as.obsolete(0, 2n ** 50n, FRAME.subarray(0, 41)),
  ]),
);

module.exports = { PACKETS, LITTLE, BIG, FRAME, SECTIONS };
