import { defineNode } from 'node-dpdk';

export default defineNode({
  edges: ['pass', 'block'],
  setup:
    ({ edges }) =>
    (packet) =>
      packet.udp?.dstPort === 53 ? edges.block : edges.pass,
});
