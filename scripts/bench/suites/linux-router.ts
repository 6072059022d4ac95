import { outputOf } from '../harness/child';
import { printComparisons, type Comparison } from '../harness/comparisons';
import { IN_NAMESPACE } from '../harness/ip';
import { programPath } from '../harness/paths';
import { interleave } from '../harness/rounds';
import type { Suite } from '../harness/suite';
import { forwardingRate, type Totals } from '../harness/traffic';
import { loopingPorts, routerArguments } from '../inputs/command-line';
import { l3fwdGraphRate } from '../peers/l3fwd-graph';
import type { RouteKind } from '../programs/linux-forward';

export const suite: Suite = {
  summary: "forwarding by a mirror of Linux's routes, beside DPDK's C l3fwd-graph",

  async run({ rounds, seconds }) {
    const ports = loopingPorts(4, 1);
    const peer = [...ports, ...routerArguments(1)];
    const ours = (kind: RouteKind) => async (): Promise<number> => {
      const program = [process.execPath, programPath('linux-forward'), kind, `${seconds}`];
      const output = await outputOf([...IN_NAMESPACE, ...program, ...ports]);
      return forwardingRate(JSON.parse(output) as Totals);
    };
    const mpps = await interleave(rounds, {
      stock: () => l3fwdGraphRate(peer, seconds),
      gateway: ours('gateway'),
      packed: () => l3fwdGraphRate(peer, seconds, ['packed_pool']),
      connected: ours('connected'),
      multipath: ours('multipath'),
    });
    const row = (name: RouteKind, side: 'stock' | 'packed'): Comparison => ({
      name: `${name} route`,
      ours: mpps[name],
      peerName: side === 'stock' ? 'C l3fwd-graph' : 'C l3fwd-graph, packed pool',
      peer: mpps[side],
    });
    return printComparisons("Forwarding by Linux's routes", 'Mpps', [
      row('gateway', 'stock'),
      row('connected', 'stock'),
      row('multipath', 'stock'),
      row('gateway', 'packed'),
    ]);
  },
};
