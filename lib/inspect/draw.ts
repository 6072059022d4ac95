import { toDot } from '../graph/dot';
import { Graph } from '../graph/graph';
import { graphOfLoop, Loop } from '../graph/loop';
import { toMermaid } from '../graph/mermaid';
import { pictureOf, type NodeShape } from '../graph/picture';
import type { NodeStats } from '../graph/stats';
import * as check from '../support/check';
import { graphSnapshot, type GraphSnapshot } from './snapshot';

/** Options of `drawGraph`. */
export interface DrawOptions {
  /** Default `'dot'`. */
  format?: 'dot' | 'mermaid';
  /** Default true. */
  counters?: boolean;
}

function snapshotOf(graph: unknown): GraphSnapshot {
  if (graph instanceof Loop) return graphSnapshot(graphOfLoop(graph));
  if (graph instanceof Graph) return graphSnapshot(graph as Graph);
  const given = check.plainData('graph', graph ?? {}) as Partial<GraphSnapshot>;
  if (Array.isArray(given.nodes) && given.stats?.nodes) return given as GraphSnapshot;
  throw check.wrongType('graph', "a Graph, a Loop or one of a snapshot's graphs", graph);
}

const show = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 1 });

function notes({ source }: NodeShape, stats: NodeStats): string[] {
  const { calls, packets, cycles, dropped, counters } = stats;
  // A source's calls and cycles include its empty polls, so ratios would mislead.
  const costs =
    packets > 0 && !source
      ? [`${show(packets / calls)} a call, ${show(cycles / packets)} cycles each`]
      : [];
  return [
    `${show(packets)} ${packets === 1 ? 'packet' : 'packets'}`,
    ...costs,
    ...Object.entries(dropped).map(([reason, count]) => `${show(count)} dropped as ${reason}`),
    ...Object.entries(counters).map(([name, count]) => `${show(count)} ${name}`),
  ];
}

/** A picture of a graph with its counters, as text for Graphviz or Mermaid. */
export function drawGraph<Name extends string>(
  graph: Graph<Name> | Loop | GraphSnapshot,
  options: DrawOptions = {},
): string {
  const { nodes, stats } = snapshotOf(graph);
  const given = check.options('options', options, ['format', 'counters']);
  const format = check.oneOf('format', given.format ?? 'dot', ['dot', 'mermaid']);
  const counted = new Map(
    check.boolean('counters', given.counters ?? true) ? Object.entries(stats.nodes) : [],
  );
  const picture = pictureOf(nodes, (node) => {
    const own = counted.get(node.name);
    return own ? notes(node, own) : [];
  });
  return format === 'dot' ? toDot(picture) : toMermaid(picture);
}
