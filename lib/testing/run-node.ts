import { NodeDefinition } from '../graph/definition';
import type { Fault, ScriptMessage } from '../graph/events';
import { drop } from '../graph/nodes/drop';
import { rx } from '../graph/nodes/rx';
import type { Drops, NodeStats } from '../graph/stats';
import * as check from '../support/check';
import { INTERNAL } from '../support/internal';
import type { FrameInput } from './frames';
import { withPort } from './link';
import { runs } from './outlets';
import { freeName, Rig } from './rig';
import { checkArrivals, checkRunOptions, execute, type RunOptions } from './run-graph';

/** What `runNode` gives. */
export interface NodeResult<Next extends string = string> {
  /** What left by each edge, in order, under the name that `next` gives it. */
  out: Record<Next, Buffer[]>;
  /** Dropped packets, by reason. */
  dropped: Drops;
  /** The node's own counters. */
  counters: Record<string, number>;
  /** The `fault` events, in order. */
  faults: Fault[];
  /** What a script posted, in order. */
  messages: ScriptMessage[];
}

/** Runs one node as `runGraph` does a graph. The nodes that its `next` names need not exist. */
export async function runNode<Next extends string>(
  node: NodeDefinition<Next>,
  packets: Iterable<FrameInput> = [],
  options: RunOptions = {},
): Promise<NodeResult<[Next] extends [never] ? string : Next>> {
  if (!(node instanceof NodeDefinition)) {
    throw check.wrongType('node', 'made by a function of `nodes`', node);
  }
  const [arrivals, given] = [checkArrivals(packets), checkRunOptions(options)];
  const name = freeName(node.kind, node.next);
  const ends = Object.fromEntries(node.next.map((target) => [target, drop()]));
  const run = (sources: object): ReturnType<typeof execute> =>
    execute(new Rig({ ...sources, [name]: node, ...ends }), arrivals, given);

  const { out, nodes, faults, messages } = await runs.run(() =>
    node[INTERNAL].source
      ? run({})
      : withPort(given.port, 1, (port) =>
          run({ [freeName('input', node.next)]: rx({ ports: [port], next: name }) }),
        ),
  );
  const { dropped, counters } = nodes[name] as NodeStats;
  const byEdge = Object.fromEntries(node.next.map((target) => [target, out[target]]));
  return { out: byEdge as Record<string, Buffer[]>, dropped, counters, faults, messages };
}
