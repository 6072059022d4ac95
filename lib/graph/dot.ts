import { printable } from '../support/errors';
import type { Picture } from './picture';

/** Graphviz reads backslashes and character entities inside a label. */
function escape(text: string): string {
  return printable(text).replace(/[\\"]/g, '\\$&').replace(/&/g, '&amp;');
}

export function toDot({ boxes, arrows }: Picture): string {
  const statements = [
    'rankdir=LR',
    'node [shape=box]',
    ...boxes.map(
      ({ id, lines, source }) =>
        `${id} [label="${lines.map(escape).join('\\n')}"${source ? ', style=bold' : ''}]`,
    ),
    ...arrows.map(
      ({ from, to, label }) =>
        `${from} -> ${to}${label === undefined ? '' : ` [label="${escape(label)}"]`}`,
    ),
  ];
  return `digraph {\n${statements.map((statement) => `  ${statement};\n`).join('')}}\n`;
}
