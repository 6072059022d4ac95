import { printable } from '../support/errors';
import type { Picture } from './picture';

/** Letters, digits, and what means nothing to Mermaid in these places. */
const HARMLESS =
  /[\p{L}\p{N}(),]|(?<=\d)\.(?=\d)|(?<=[a-z\d])[_-](?=[a-z\d])|(?<=\S)(?<!direction) (?=\S)/iu;
const CHARACTER = new RegExp(`(${HARMLESS.source})|.`, 'gisu');

/** Mermaid acts on these pairs even once they are decoded, so an invisible word joiner parts them. */
const PAIRS = /\$(?=\$)|\\(?=n)|:(?=fa-)|ﬂ(?=°)|¶(?=ß)/g;

/** Even in quotes, Mermaid reads HTML, Markdown, formulas, icons and its `direction` statement. */
function escape(text: string): string {
  return printable(text)
    .replace(PAIRS, '$&\u2060')
    .replace(
      CHARACTER,
      (character, harmless?: string) => harmless ?? `#${character.codePointAt(0)};`,
    );
}

export function toMermaid({ boxes, arrows }: Picture): string {
  const statements = [
    ...boxes.map(({ id, lines, source }) => {
      const text = `"${lines.map(escape).join('<br/>')}"`;
      return source ? `${id}([${text}])` : `${id}[${text}]`;
    }),
    ...arrows.map(
      ({ from, to, label }) => `${from} -->${label ? `|"${escape(label)}"|` : ''} ${to}`,
    ),
  ];
  return `flowchart LR\n${statements.map((statement) => `  ${statement}\n`).join('')}`;
}
