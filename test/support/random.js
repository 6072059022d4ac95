const { createHash } = require('node:crypto');

/** A seeded source of random values. */
function seeded(seed) {
  let block = Buffer.from(String(seed));
  let at = Infinity;
  const below = (limit) => {
    if (at >= block.length) [block, at] = [createHash('sha512').update(block).digest(), 0];
    at += 4;
    return block.readUInt32LE(at - 4) % limit;
  };
  return {
    below,
    pick: (items) => items[below(items.length)],
    bytes: (length) => Buffer.from(Array.from({ length }, () => below(256))),
  };
}

module.exports = { seeded };
