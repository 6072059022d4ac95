// What a picture of a graph shows, whichever language it is written in.
import type { NamedNode } from './topology';

/** A node and its edges, in a snapshot. */
export interface NodeShape {
  /** Its name in the graph. */
  name: string;
  /** Which kind of node it is, such as `'rx'`. */
  kind: string;
  /** Whether packets start here. */
  source: boolean;
  /** Each edge's label, and the name of the node that it leads to. */
  edges: { label: string; target: string }[];
}

export interface Picture {
  /** Each line is text as the user should see it. */
  boxes: { id: string; lines: string[]; source: boolean }[];
  arrows: { from: string; to: string; label: string | undefined }[];
}

export function shapesOf(nodes: readonly NamedNode[]): NodeShape[] {
  return nodes.map(({ name, kind, source = false, edges }) => ({
    name,
    kind,
    source,
    edges: edges.map(([label, target]) => ({ label, target })),
  }));
}

/** `notes` gives the lines under a node's name. */
export function pictureOf(nodes: NodeShape[], notes?: (node: NodeShape) => string[]): Picture {
  const id = (name: string): string => `n${nodes.findIndex((node) => node.name === name)}`;
  return {
    boxes: nodes.map((node) => {
      const { name, kind, source } = node;
      const title = name === kind ? [name] : [name, `(${kind})`];
      return { id: id(name), lines: [...title, ...(notes?.(node) ?? [])], source };
    }),
    arrows: nodes.flatMap(({ name, edges }) =>
      edges.map(({ label, target }) => ({
        from: id(name),
        to: id(target),
        label: label === 'next' ? undefined : label,
      })),
    ),
  };
}
