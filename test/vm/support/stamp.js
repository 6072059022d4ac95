// A script that reads a frame's serial number and last byte, and writes a stamp made from them.
const { defineNode } = require('node-dpdk');

module.exports = defineNode({
  edges: ['out'],
  setup({ edges, field }) {
    // This lies in the mbuf's header, which has a window of its own.
    const serial = field('serial', 2);
    return (packet) => {
      serial.set(packet, packet.ipv4.id);
      packet.eth.swapAddresses();
      packet.ipv4.rewriteTtl(packet.ipv4.ttl - 1);
      packet.write(Buffer.from(`stamp ${serial.get(packet)} ${packet.toBuffer().at(-1)};`), 34);
      return edges.out;
    };
  },
});
