import { defineNode } from 'node-dpdk';

export default defineNode({
  edges: ['out'],
  setup:
    ({ edges }) =>
    (packet) => {
      packet.eth?.swapAddresses();
      return edges.out;
    },
});
