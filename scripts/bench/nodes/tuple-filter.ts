// A first-match filter on the IPv4 5-tuple. peers/tuple_filter.cc is the same in C++.
import { GCProfiler } from 'node:v8';
import { addressBytes, defineNode } from 'node-dpdk';
import type { FilterRule } from '../inputs/filter-rules';

function mask(prefix: string): number {
  const length = Number(prefix.split('/')[1]);
  return length === 0 ? 0 : -1 << (32 - length);
}

const word = (prefix: string): number =>
  addressBytes(prefix.replace(/\/.*/, '')).readInt32BE() & mask(prefix);

export default defineNode({
  edges: ['pass', 'block'],
  options: (given: FilterRule[]) => given,
  setup({ edges, options, post }) {
    const rules = options.map(({ protocol, src, dst, srcPorts, dstPorts, pass }) => ({
      protocol,
      src: word(src),
      srcMask: mask(src),
      dst: word(dst),
      dstMask: mask(dst),
      srcLow: srcPorts[0],
      srcHigh: srcPorts[1],
      dstLow: dstPorts[0],
      dstHigh: dstPorts[1],
      edge: pass ? edges.pass : edges.block,
    }));
    const collections = new GCProfiler();
    return {
      packet(packet) {
        const ip = packet.ipv4;
        const ports = packet.udp ?? packet.tcp;
        if (!ip || !ports) return edges.block;
        const { protocol, srcNumber, dstNumber } = ip;
        const { srcPort, dstPort } = ports;
        for (let i = 0; i < rules.length; i++) {
          const rule = rules[i] as (typeof rules)[number];
          if (
            protocol === rule.protocol &&
            (srcNumber & rule.srcMask) === rule.src &&
            (dstNumber & rule.dstMask) === rule.dst &&
            srcPort >= rule.srcLow &&
            srcPort <= rule.srcHigh &&
            dstPort >= rule.dstLow &&
            dstPort <= rule.dstHigh
          ) {
            return rule.edge;
          }
        }
        return edges.block;
      },
      message: (counting) =>
        post(counting ? collections.start() : collections.stop().statistics.length),
    };
  },
});
