import { Protocol } from '../../support/boundary';
import * as check from '../../support/check';
import { describeNode, type Known, type NodeDefinition } from '../definition';

/** The protocols that `nodes.switch` tells apart. */
export type SwitchCase = 'default' | Exclude<Protocol, 'other'>;

const CASES = Protocol.map((name): SwitchCase => (name === 'other' ? 'default' : name));

/** Options of `nodes.switch`. */
export interface SwitchOptions<Next extends string = string> {
  /** A transport protocol wins over `ipv4` and `ipv6`, and those over `default`. */
  next: Partial<Record<SwitchCase, Next>>;
}

/** Picks an edge by protocol. A packet with no edge is dropped as `unmatched`. */
export function switchOn<const Next extends string>(
  options: SwitchOptions<Next>,
): NodeDefinition<Known<Next>> {
  const next = check.options('next', check.options('options', options, ['next']).next, CASES);
  const labels = CASES.filter((label) => next[label] !== undefined);
  if (labels.length === 0) throw check.outOfRange('next', 'an object with at least one edge', next);
  return describeNode('switch', {
    edges: labels.map((label) => [label, check.string(`next.${label}`, next[label])]),
    prepare: () => ({
      settings: { protocols: labels.map((label) => (label === 'default' ? 'other' : label)) },
    }),
  });
}
