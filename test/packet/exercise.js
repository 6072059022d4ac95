// Edits that can move or remove a header, chosen by the packet's own bytes.
const { seeded } = require('../support/random');

function decode(packet) {
  const { eth, vlan, ipv4, ipv6, udp, tcp, inner, payloadOffset, length } = packet;
  return JSON.stringify([eth, vlan, ipv4, ipv6, udp, tcp, inner?.udp, payloadOffset, length]);
}

const EDITS = [
  (packet, n) => packet.setUint8(n(50), n(256)),
  (packet, n) => packet.setUint16(n(50), n(65536)),
  (packet, n) => packet.setUint32(n(50), n(65536)),
  (packet, n) => packet.write(Buffer.alloc(2, n(256)), n(50)),
  (packet, n) => packet.trim(n(Math.min(30, packet.length - 13))),
  (packet, n) => packet.trimStart(n(Math.min(8, packet.length - 13))),
  (packet, n) => packet.prepend(n(8)),
  (packet, n) => packet.append(n(8)),
  (packet) => packet.eth && (packet.eth.type = 0x8100),
  (packet, n) => packet.ipv4 && (packet.ipv4.version = n(8)),
  (packet, n) => packet.ipv4 && (packet.ipv4.ihl = n(16)),
  (packet, n) => packet.ipv4 && (packet.ipv4.totalLength = n(50)),
  (packet, n) => packet.ipv4 && (packet.ipv4.fragmentOffset = n(2)),
  (packet, n) => packet.ipv4 && (packet.ipv4.protocol = [6, 17][n(2)]),
  (packet, n) => packet.tcp && (packet.tcp.dataOffset = n(16)),
  (packet, n) => packet.udp?.rewriteDstPort(n(65536)),
  (packet) => packet.ipv4?.rewriteSrc('192.0.2.1'),
  (packet) => packet.updateChecksums(),
];

/** Makes two edits, and returns what the packet decodes as before, between and after them. */
function exercise(packet) {
  const random = seeded(packet.toBuffer().toString('hex'));
  const seen = [decode(packet)];
  for (let step = 0; step < 2; step++) {
    try {
      random.pick(EDITS)(packet, random.below);
    } catch (error) {
      seen.push(error.name);
    }
    seen.push(decode(packet));
  }
  return seen;
}

module.exports = { decode, exercise };
