// Tables are laid out as Prettier lays out Markdown, so they go into docs/performance.md unchanged.
import { median, spread } from './samples';
import type { Target } from './suite';

export function printTable(title: string, header: string[], rows: string[][]): void {
  const widths = header.map((name, column) =>
    Math.max(3, name.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const lines = [header, widths.map((width) => '-'.repeat(width)), ...rows].map(
    (row) => `| ${widths.map((width, column) => (row[column] ?? '').padEnd(width)).join(' | ')} |`,
  );
  console.log(`## ${title}\n\n${lines.join('\n')}\n`);
}

export function printTargets(targets: Target[]): void {
  const rows = targets.map(({ name, samples, goal, bound }) => {
    const meets = (value: number): boolean => (goal === 'under' ? value < bound : value >= bound);
    return [
      name,
      `${goal} ${bound}`,
      spread(samples),
      meets(median(samples)) ? 'met' : 'MISSED',
      `${samples.filter(meets).length} of ${samples.length}`,
    ];
  });
  printTable('Targets', ['figure', 'target', 'measured', 'median', 'rounds met'], rows);
}
