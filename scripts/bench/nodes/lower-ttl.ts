import { defineNode } from 'node-dpdk';

export default defineNode({
  edges: ['out'],
  setup:
    ({ edges }) =>
    (packet) => {
      const ip = packet.ipv4;
      if (ip && ip.ttl > 1) ip.rewriteTtl(ip.ttl - 1);
      return edges.out;
    },
});
