import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import { burstRouterRate, routerRate } from '../harness/sides';
import type { Suite } from '../harness/suite';
import { loopingPorts, routerArguments } from '../inputs/command-line';
import { writeIpv6Routes } from '../inputs/pcap';
import { l3fwdGraphRate } from '../peers/l3fwd-graph';
import { testpmdRate } from '../peers/testpmd';

export const suite: Suite = {
  summary: "64-byte forwarding beside DPDK's C l3fwd-graph and testpmd",

  async run({ rounds, seconds }) {
    const ports = loopingPorts(4, 1);
    const one = [...ports, ...routerArguments(1)];
    const two = [...loopingPorts(4, 2), ...routerArguments(2)];
    const ipv6 = [...loopingPorts(6, 1), ...routerArguments(1), '--routes', writeIpv6Routes()];
    const example = (args: string[]): Promise<number> => routerRate(args, seconds);

    // The sides whose ratio matters most are neighbours, so that they run closest in time.
    const mpps = await interleave(rounds, {
      'testpmd io': () => testpmdRate(ports, seconds),
      'testpmd io, packed pool': () => testpmdRate(ports, seconds, ['packed_pool']),
      'C l3fwd-graph': () => l3fwdGraphRate(one, seconds),
      'node-dpdk': () => example(one),
      'C l3fwd-graph, packed pool': () => l3fwdGraphRate(one, seconds, ['packed_pool']),
      'node-dpdk, burst 256': () => burstRouterRate(256, ports, seconds),
      'node-dpdk, IPv6': () => example(ipv6),
      'C l3fwd-graph, 2 lcores': () => l3fwdGraphRate(two, seconds),
      'node-dpdk, 2 lcores': () => example(two),
      'C l3fwd-graph, 2 lcores, packed pool': () => l3fwdGraphRate(two, seconds, ['packed_pool']),
    });
    printTable(
      'Forwarding',
      ['program', 'Mpps'],
      Object.entries(mpps).map(([side, samples]) => [side, spread(samples)]),
    );

    type Side = keyof typeof mpps;
    const pairs: [string, Side, Side][] = [
      ['equal pools', 'node-dpdk', 'C l3fwd-graph, packed pool'],
      ['equal pools and bursts', 'node-dpdk, burst 256', 'C l3fwd-graph, packed pool'],
      ['what the pool is worth', 'C l3fwd-graph, packed pool', 'C l3fwd-graph'],
      ['what the burst is worth', 'node-dpdk', 'node-dpdk, burst 256'],
      ['share of the ceiling', 'node-dpdk', 'testpmd io, packed pool'],
      ['IPv6', 'node-dpdk, IPv6', 'node-dpdk'],
      ['scaling', 'node-dpdk, 2 lcores', 'node-dpdk'],
      ['2 lcores', 'node-dpdk, 2 lcores', 'C l3fwd-graph, 2 lcores'],
      ['2 lcores, equal pools', 'node-dpdk, 2 lcores', 'C l3fwd-graph, 2 lcores, packed pool'],
    ];
    printTable(
      'Where the lead comes from',
      ['comparison', 'rate of', 'over rate of', 'ratio'],
      pairs.map(([name, a, b]) => [name, a, b, spread(ratios(mpps[a], mpps[b]))]),
    );

    const samples = ratios(mpps['node-dpdk'], mpps['C l3fwd-graph']);
    return [{ name: 'IPv4 forwarding over C l3fwd-graph', samples, goal: 'at least', bound: 1.5 }];
  },
};
