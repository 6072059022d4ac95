import { printable } from '../support/errors';
import type { NamedNode } from './topology';

/** Graphviz reads backslashes and character entities inside a label. */
function escape(text: string): string {
  return printable(text).replace(/[\\"]/g, '\\$&').replace(/&/g, '&amp;');
}

export function toDot(nodes: readonly NamedNode[]): string {
  const id = (name: string): string => `n${nodes.findIndex((node) => node.name === name)}`;
  const lines = ['digraph {', '  rankdir=LR;', '  node [shape=box];'];
  for (const { name, kind, source } of nodes) {
    const label = name === kind ? name : `${escape(name)}\\n(${kind})`;
    lines.push(`  ${id(name)} [label="${label}"${source ? ', style=bold' : ''}];`);
  }
  for (const { name, edges } of nodes) {
    for (const [label, target] of edges) {
      const attributes = label === 'next' ? '' : ` [label="${escape(label)}"]`;
      lines.push(`  ${id(name)} -> ${id(target)}${attributes};`);
    }
  }
  return `${lines.join('\n')}\n}\n`;
}
