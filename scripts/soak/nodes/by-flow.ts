import { defineNode, type Hash } from 'node-dpdk';

export default defineNode({
  edges: ['pass', 'block'],
  options: (given: { flows: Hash }) => given,
  setup({ edges, options: { flows } }) {
    const found = new Float64Array(256);
    return {
      burst(burst) {
        burst.sendAll(edges.pass);
        if (burst.lookup(flows, found) === 0) return;
        for (let i = 0; i < burst.length; i++) if (found[i] !== -1) burst.at(i).send(edges.block);
      },
    };
  },
});
