// The checks on a graph's shape, and the order that they establish.
import * as check from '../support/check';
import { INTERNAL } from '../support/internal';
import { MISSING_EDGE, NodeDefinition, type NodeBehaviour } from './definition';

const MAX_NODES = 256;
const MAX_NAME_LENGTH = 63;

export interface NamedNode extends NodeBehaviour {
  name: string;
  kind: string;
  definition: NodeDefinition<string>;
}

export function checkName(what: string, value: unknown): string {
  const name = check.string(what, value);
  if (name.length <= MAX_NAME_LENGTH) return name;
  throw check.outOfRange(what, `at most ${MAX_NAME_LENGTH} characters`, name);
}

function readNodes(definitions: unknown): Map<string, NamedNode> {
  const entries = Object.entries(check.record('the graph', definitions));
  if (entries.length > MAX_NODES) {
    throw check.outOfRange('the number of nodes', `at most ${MAX_NODES}`, entries.length);
  }
  return new Map(
    entries.map(([name, definition]) => {
      checkName("a node's name", name);
      if (!(definition instanceof NodeDefinition)) {
        throw check.wrongType(
          `node ${check.show(name)}`,
          'made by a function of `nodes`',
          definition,
        );
      }
      return [
        name,
        {
          ...definition[INTERNAL],
          name,
          kind: definition.kind,
          definition: definition as NodeDefinition<string>,
        },
      ];
    }),
  );
}

function checkEdges(node: NamedNode, nodes: Map<string, NamedNode>): void {
  const name = check.show(node.name);
  if (node.edges === MISSING_EDGE || (node.source && node.edges.length === 0)) {
    const role = node.source ? 'source node' : 'node';
    throw new TypeError(`${role} ${name} has no edge; give it a \`next\``);
  }
  for (const [, target] of node.edges) {
    const next = nodes.get(target);
    if (!next) {
      const known = [...nodes.keys()].map(check.show).join(', ');
      throw new TypeError(
        `node ${name} has an edge to the unknown node ${check.show(target)}; known: ${known}`,
      );
    }
    if (next === node) throw new TypeError(`node ${name} has an edge to itself (a self-loop)`);
    if (next.source) {
      throw new TypeError(`node ${name} has an edge into the source node ${check.show(target)}`);
    }
  }
}

/** The nodes after an update: `null` removes one, and so does leaving it unreachable. */
export function checkUpdate(
  current: readonly NamedNode[],
  changes: Record<string, unknown>,
): NamedNode[] {
  const merged = new Map<string, unknown>(current.map((node) => [node.name, node.definition]));
  for (const [name, definition] of Object.entries(changes)) {
    if (definition !== null) merged.set(name, definition);
    else if (!merged.delete(name))
      throw new TypeError(`there is no node ${check.show(name)} to remove`);
  }
  const nodes = readNodes(Object.fromEntries(merged));
  const kept = new Set(
    [...nodes.values()].filter((node) => node.source || Object.hasOwn(changes, node.name)),
  );
  for (const node of kept) {
    for (const [, target] of node.edges)
      if (nodes.has(target)) kept.add(nodes.get(target) as NamedNode);
  }
  const remaining = [...nodes.values()].filter((node) => kept.has(node));
  return checkTopology(Object.fromEntries(remaining.map((node) => [node.name, node.definition])));
}

/** Returns the nodes, each before all that it leads to. */
export function checkTopology(definitions: unknown): NamedNode[] {
  const nodes = readNodes(definitions);
  for (const node of nodes.values()) checkEdges(node, nodes);
  const sources = [...nodes.values()].filter((node) => node.source);
  if (sources.length === 0) {
    throw new TypeError('the graph has no source node; add nodes.rx() or nodes.generator()');
  }

  const finished = new Set<NamedNode>();
  const visit = (node: NamedNode, path: NamedNode[]): void => {
    if (finished.has(node)) return;
    if (path.includes(node)) {
      const cycle = [...path.slice(path.indexOf(node)), node].map((n) => check.show(n.name));
      throw new TypeError(`the graph has a cycle: ${cycle.join(' -> ')}`);
    }
    // Backwards, so that the reversed result keeps the order of the definition.
    for (const [, target] of node.edges.toReversed()) {
      visit(nodes.get(target) as NamedNode, [...path, node]);
    }
    finished.add(node);
  };
  for (const source of sources.toReversed()) visit(source, []);

  const unreachable = [...nodes.values()].filter((node) => !finished.has(node));
  if (unreachable.length > 0) {
    const names = unreachable.map((node) => check.show(node.name)).join(', ');
    throw new TypeError(`unreachable from every source: node ${names}; add an edge or remove it`);
  }
  return [...finished].reverse();
}
