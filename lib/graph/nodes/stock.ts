import * as check from '../../support/check';
import { describeNode, noSettings, type Known, type NodeDefinition } from '../definition';

/** In the order of DPDK's edge numbers. */
const CLASSIFY_EDGES = ['pkt_drop', 'ip4_lookup', 'ip6_lookup'] as const;

/** Options of `nodes.stock('pkt_cls')`. */
export interface StockClassifyOptions<Next extends string = string> {
  /** By the names of DPDK's own targets. `ip6_lookup` defaults to `pkt_drop`; 22.11 never uses it. */
  next: { pkt_drop: Next; ip4_lookup: Next; ip6_lookup?: Next };
}

/** Why each of DPDK's other nodes is refused. */
const UNSAFE: readonly [RegExp, string][] = [
  [/^ethdev_rx$/, 'it aborts unless set up for the whole process; use nodes.rx()'],
  [/^ethdev_tx$/, 'it sends on the queue numbered as its graph; use nodes.tx()'],
  [/^ip[46]_(lookup|rewrite)/, 'it checks no header and shares one table; use nodes.route()'],
  [/^null$/, 'it leaks every packet; use nodes.drop()'],
  [/^(kernel_|ip4_|udp4_)/, 'it relies on process-wide state or on checked headers'],
];

/** Places one of DPDK's own nodes (librte_node), of those that are safe in any graph. */
export function stock(name: 'pkt_drop'): NodeDefinition;
/** Places DPDK's `pkt_cls`, which picks an edge by the packet's type. */
export function stock<const Next extends string>(
  name: 'pkt_cls',
  options: StockClassifyOptions<Next>,
): NodeDefinition<Known<Next>>;
export function stock(name: string, options: unknown = {}): NodeDefinition<string> {
  check.string('name', name);
  const why = UNSAFE.find(([pattern]) => pattern.test(name))?.[1];
  if (why) throw new RangeError(`DPDK's node ${check.show(name)} is not safe to place: ${why}`);

  if (check.oneOf('name', name, ['pkt_cls', 'pkt_drop']) === 'pkt_drop') {
    check.options('options', options, []);
    return describeNode('pkt_drop', { edges: [], prepare: noSettings });
  }
  const next = check.options(
    'next',
    check.options('options', options, ['next']).next,
    CLASSIFY_EDGES,
  );
  const targets = { ...next, ip6_lookup: next.ip6_lookup ?? next.pkt_drop };
  return describeNode('pkt_cls', {
    edges: CLASSIFY_EDGES.map((label) => [label, check.string(`next.${label}`, targets[label])]),
    prepare: noSettings,
  });
}
