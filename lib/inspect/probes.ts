// What tracing and capturing share.
import type { Session } from '../eal/session';
import { Graph, topologyOf } from '../graph/graph';
import { graphOfLoop, Loop } from '../graph/loop';
import type { NamedNode } from '../graph/topology';
import * as check from '../support/check';

const LONGEST_FILTER = 4096;

export function checkFilter(filter: unknown): string {
  if (filter === undefined || filter === '') return '';
  const text = check.string('filter', filter);
  if (text.length <= LONGEST_FILTER) return text;
  throw check.outOfRange('filter', `at most ${LONGEST_FILTER} characters`, text);
}

export function checkGraph(name: string, graph: unknown): Graph {
  if (graph instanceof Loop) return graphOfLoop(check.instance(name, graph, Loop));
  if (graph instanceof Graph) return check.instance<Graph>(name, graph, Graph);
  throw check.wrongType(name, 'a Graph or a Loop', graph);
}

export function findNode(graph: Graph, name: unknown): NamedNode {
  const nodes = topologyOf(graph);
  const names = nodes.map((node) => node.name);
  return nodes[names.indexOf(check.oneOf('node', name, names))] as NamedNode;
}

/** Has an Eal that closes meanwhile wait for a probe to start, and then stop it. */
export function owned<Probe extends { stop(): void | Promise<void> }>(
  session: Session,
  starting: Promise<Probe>,
): Promise<Probe> {
  session.own(starting, { settle: async () => (await starting.catch(() => undefined))?.stop() });
  return starting.finally(() => session.disown(starting));
}
