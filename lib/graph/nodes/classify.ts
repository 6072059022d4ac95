import { FlowClassifier, labelNumber } from '../../classify/classifier';
import * as check from '../../support/check';
import { INTERNAL } from '../../support/internal';
import { describeNode, type Known, type NodeDefinition } from '../definition';

const MAX_EDGES = 256;

/** Options of `nodes.classify`. */
export interface ClassifyOptions<Next extends string = string> {
  /** By the rules' labels. `match` is for rules with none, and `default` for unmatched packets. */
  next: Readonly<Record<string, Next>>;
}

/**
 * Picks an edge by the label of each packet's best rule. With no edge for it, a packet is dropped:
 * as `unmatched` if it has no rule, and otherwise as `badEdge`.
 */
export function classify<const Next extends string>(
  classifier: FlowClassifier,
  options: ClassifyOptions<Next>,
): NodeDefinition<Known<Next>> {
  check.instance('classifier', classifier, FlowClassifier);
  const next = check.record('next', check.options('options', options, ['next']).next);
  const edges = Object.entries(next).map(
    ([label, target]) => [label, check.string(`next.${label}`, target)] as const,
  );
  if (edges.length === 0 || edges.length > MAX_EDGES) {
    throw check.outOfRange('next', `an object with 1 to ${MAX_EDGES} edges`, next);
  }

  return describeNode('classify', {
    edges,
    prepare: () => ({
      settings: {
        classifier: classifier[INTERNAL].use('graph.start'),
        labels: edges.map(([label]) => labelNumber(classifier, label)),
        unmatched: edges.findIndex(([label]) => label === 'default'),
      },
    }),
  });
}
