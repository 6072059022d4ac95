import * as check from '../../support/check';
import { describeNode, singleEdge, type Known, type NodeDefinition } from '../definition';

/** Options of `nodes.gro`. */
export interface GroOptions<Next extends string = string> {
  /** The name of the node that its packets go on to. */
  next: Next;
}

/**
 * Merges consecutive TCP segments of a burst into longer packets (`rte_gro`), which are segmented
 * again if they leave by a port whose MTU they exceed.
 */
export function gro<const Next extends string>(
  options: GroOptions<Next>,
): NodeDefinition<Known<Next>> {
  const given = check.options('options', options, ['next']);
  return describeNode('gro', {
    edges: singleEdge(given.next),
    counters: ['merged'],
    prepare: () => ({ settings: {} }),
  });
}
