// Random prefixes that crowd together, so that they nest, touch and share DPDK's groups.
const { address } = require('./frames');

function format(bytes) {
  if (bytes.length === 4) return bytes.join('.');
  return bytes.toString('hex').match(/..../g).join(':');
}

/** An address that shares a random number of leading bits with one of the anchors. */
function near(random, anchors) {
  const bytes = address(random.pick(anchors));
  const bits = bytes.length * 8;
  for (let flips = random.below(4); flips > 0; flips--) {
    const bit = bits - 1 - random.below(random.pick([8, 12, bits - 8]));
    bytes[bit >> 3] ^= 0x80 >> (bit & 7);
  }
  return bytes;
}

function prefixNear(random, anchors, shortest = 0) {
  const bytes = near(random, anchors);
  const bits = bytes.length * 8;
  // Short prefixes are slow to write, so they are rarer.
  const span = random.pick([9, 9, bits - 16, bits - 16, bits - shortest + 1]);
  return `${format(bytes)}/${bits - random.below(span)}`;
}

module.exports = { format, near, prefixNear };
