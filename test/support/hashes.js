// Hash functions from their specifications, sharing no code with the library.

/** Microsoft's definition: for each set bit of the input, XOR the 32 bits of key that start there. */
function toeplitz(key, input) {
  const bits = BigInt(`0x${Buffer.from(key).toString('hex')}`);
  let sum = 0n;
  for (let bit = 0; bit < input.length * 8; bit++) {
    if (input[bit >> 3] & (0x80 >> (bit & 7))) sum ^= bits >> BigInt(key.length * 8 - 32 - bit);
  }
  return Number(sum & 0xffffffffn);
}

/** Castagnoli's CRC, with no final inversion. */
function crc32c(data, seed) {
  let crc = seed;
  for (const byte of data) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return crc >>> 0;
}

module.exports = { toeplitz, crc32c };
