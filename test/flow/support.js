const { ipv4 } = require('../support/frames');

/** A UDP frame whose payload is its number. */
function udp(dstPort, { number = 0, srcPort = 1000, ...fields } = {}) {
  const payload = Buffer.alloc(26);
  [srcPort, dstPort, payload.length].forEach((word, i) => payload.writeUInt16BE(word, 2 * i));
  payload.writeUInt32BE(number, 8);
  return ipv4({ payload, ...fields });
}

const dstPortOf = (frame) => frame.readUInt16BE(36);

/** A rule for one UDP port. The actions, and any attributes, are testpmd's text. */
const onPort = (dstPort, actions, attributes = 'ingress') =>
  `${attributes} pattern eth / ipv4 / udp dst is ${dstPort} / end actions ${actions} / end`;

module.exports = { udp, dstPortOf, onPort };
