// The README's table. The C programs run on hugepages, or else with their pools laid out as there.
import { onHugepages } from '../harness/hugepages';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import { burstRouterRate, measureGraph, routerRate } from '../harness/sides';
import type { Suite } from '../harness/suite';
import { loopingPorts, nullPorts, routerArguments } from '../inputs/command-line';
import type { Shim } from '../peers/compile';
import { l3fwdGraphRate } from '../peers/l3fwd-graph';
import { testpmdRate } from '../peers/testpmd';
import type { GraphName } from '../programs/script-graph';

export const suite: Suite = {
  summary: 'routing and scripts beside C, on equal terms',
  takesHugepages: true,

  async run({ rounds, seconds }) {
    const shims: Shim[] = onHugepages() ? [] : ['packed_pool'];
    const ports = loopingPorts(4, 1);
    const router = [...ports, ...routerArguments(1)];
    const graph = (name: GraphName, eal: string[]) => async (): Promise<number> =>
      (await measureGraph(name, 'rate', seconds, eal)).mpps;

    const mpps = await interleave(rounds, {
      'IPv4 routing': () => routerRate(router, seconds),
      'C l3fwd-graph': () => l3fwdGraphRate(router, seconds, shims),
      'IPv4 routing, bursts of 256 as in C': () => burstRouterRate(256, ports, seconds),
      'MAC swap in TypeScript': graph('swap', nullPorts()),
      'testpmd macswap': () => testpmdRate(nullPorts(), seconds, shims, 'macswap'),
      'filter in TypeScript, route': graph('scriptFilter', ports),
      'filter in C++, route': graph('nativeFilter', ports),
    });
    type Side = keyof typeof mpps;
    const pairs: [Side, Side][] = [
      ['IPv4 routing', 'C l3fwd-graph'],
      ['IPv4 routing, bursts of 256 as in C', 'C l3fwd-graph'],
      ['MAC swap in TypeScript', 'testpmd macswap'],
      ['filter in TypeScript, route', 'filter in C++, route'],
    ];
    printTable(
      onHugepages() ? 'On hugepages' : 'With packed pools',
      ['task', 'Mpps', 'peer', "peer's Mpps", 'ratio'],
      pairs.map(([ours, peer]) => [
        ours,
        spread(mpps[ours]),
        peer,
        spread(mpps[peer]),
        spread(ratios(mpps[ours], mpps[peer])),
      ]),
    );
    return [];
  },
};
