// Passes every packet, and answers a message with the memory of its lcore's JavaScript.
import { defineNode } from 'node-dpdk';
import { measureHeap } from '../heap';

export default defineNode({
  edges: ['out'],
  setup: ({ edges, post }) => ({
    burst: (burst) => burst.sendAll(edges.out),
    message: () => void measureHeap().then(post),
  }),
});
