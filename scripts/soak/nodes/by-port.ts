import { defineNode } from 'node-dpdk';

export default defineNode({
  edges: ['pass', 'block'],
  options: (given: { ports: number[] }) => given,
  setup({ edges, options }) {
    const ports = new Set<number | undefined>(options.ports);
    return (packet) => (ports.has(packet.udp?.dstPort) ? edges.block : edges.pass);
  },
});
